#!/usr/bin/env bash
# Times the compilation of build_time.cpp with rosenbrock4 and with csrk, best of two.
set -euo pipefail
root=$(realpath "$(dirname "$0")/..")

milliseconds() {
  local best=0 start time
  for _ in 1 2; do
    start=$(date +%s%N)
    g++ -std=c++17 "$@" -I"$root/include" -isystem /usr/include/eigen3 -c "$root/benchmark/build_time.cpp" -o /dev/null
    time=$((($(date +%s%N) - start) / 1000000))
    if ((best == 0 || time < best)); then best=$time; fi
  done
  echo "$best"
}

{
  echo "Flags,rosenbrock4 (s),csrk::csrk (s),Ratio,csrk::compiled (s),Ratio"
  for level in -O0 -O2; do
    echo "$level $(milliseconds $level -DWITH_ROSENBROCK) $(milliseconds $level) $(milliseconds $level -DCSRK_COMPILED)" |
      awk '{ printf "%s,%.1f,%.1f,%.2f,%.1f,%.2f\n", $1, $2 / 1000, $3 / 1000, $3 / $2, $4 / 1000, $4 / $2 }'
  done
} | tee build_time.csv
