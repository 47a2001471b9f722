#!/usr/bin/env bash
# The compile time that each of our own numerical parts adds to a program that reads Eigen's headers
# already, and that of the library part which could replace it. Each figure is the best of three.
set -euo pipefail
root=$(realpath "$(dirname "$0")/..")

milliseconds() {
  local start
  for _ in 1 2 3; do
    start=$(date +%s%N)
    g++ -std=c++17 -O2 -DNDEBUG "$@" -I"$root/include" -isystem /usr/include/eigen3 -c "$root/benchmark/library_parts.cpp" -o /dev/null
    echo $((($(date +%s%N) - start) / 1000000))
  done | sort -n | sed -n 1p
}

base=$(milliseconds)
added() { awk -v base="$base" '{ print ($1 - base) / 1000 }' <<<"$(milliseconds "$1")"; }
row() { LC_ALL=C printf '%s,%.1f,%s,%.1f\n' "$2" "$(added "-DWITH_OUR_$1")" "$3" "$(added "-DWITH_$1")"; }

{
  echo "Part,Ours (s),Alternative,Its time (s)"
  row DENSE_LU "Dense LU; real and complex" "Eigen::PartialPivLU"
  row GMRES "GMRES; real and complex" "Eigen::GMRES"
  row EIGENSOLVER "Eigenvectors in long double" "Eigen::EigenSolver"
  row ORDERING "Cuthill-McKee ordering" "Boost.Graph"
} | tee library_parts.csv
