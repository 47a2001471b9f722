#!/usr/bin/env bash
# Usage: check_march.sh <libcsrk_compiled.a>
# Checks that csrk::compiled serves each -march that this processor can run, alone and together.
set -euo pipefail
library=$(realpath "$1")
here=$(realpath "$(dirname "$0")")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

fail() {
  echo "$*"
  exit 1
}

# Without optimisation, so that the linker has the most inline functions to choose from.
compile() {
  g++ -std=c++17 -DCSRK_COMPILED -I"$here/../../include" -I/usr/include/eigen3 "${@:2}" -c "$here/any_march.cpp" -o "$1.o"
}

run() {
  g++ "$@" "$library" -pthread -o program
  ./program || fail "wrong result: $*"
  echo "passed: $*"
}

takes_solver() {
  nm -Cu "$1.o" | grep "$2::engine<double>::take" >/dev/null || fail "$1.o does not take the solver $2"
}

if nm -C "$library" | grep -E '\bEigen::' >/dev/null; then fail "csrk::compiled shares symbols with the user's Eigen"; fi

compile plain -DWITH_MAIN
takes_solver plain simd128
run plain.o
if objdump -d program | grep '%[yz]mm' >/dev/null; then fail "a plain program got AVX instructions"; fi

objects=(plain.o)
while read -r feature solver flags; do
  grep -qw "$feature" /proc/cpuinfo || continue
  # shellcheck disable=SC2086
  compile "$feature" $flags
  [[ $solver == own ]] || takes_solver "$feature" "$solver"
  run "$feature.o" plain.o
  objects+=("$feature.o")
done <<'END'
avx own -mavx
avx2 simd256 -mavx2 -mfma
avx512f simd512 -march=native
END
run "${objects[@]}"

compile debug_containers -DWITH_MAIN -D_GLIBCXX_DEBUG
run debug_containers.o
