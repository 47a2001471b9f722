#!/usr/bin/env bash
# Usage: check_platforms.sh <directory with the headers of Boost 1.81>
# Builds portable.cpp with other compilers and for other processors, and runs it where that can be
# done.
set -euo pipefail
root=$(realpath "$(dirname "$0")/../..")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# A cross compiler must not see the C library of this machine.
mkdir "$work/include"
ln -s "$(realpath "$1")/boost" /usr/include/xsimd "$work/include"
cd "$work"

# build <name> <compiler> <flag>...
build() {
  "${@:2}" -std=c++17 -Wall -Wextra -Wpedantic -Werror -pthread -I"$root/include" -I"$root/example" \
    -isystem include -isystem /usr/include/eigen3 -DCSRK_TEST_DIRECTORY="\"$root/test\"" \
    "$root/test/package/portable.cpp" -o "$1"
  echo "built: $1"
}

(
  build aarch64 aarch64-linux-gnu-g++ -O2 -static
  qemu-aarch64 ./aarch64 | tee aarch64.log
  grep -F "on batches" aarch64.log >/dev/null
  build mingw.exe x86_64-w64-mingw32-g++-posix -O1
) &
background=$!
build clang_19 clang++-19 -O2
./clang_19
build libc++ clang++-19 -stdlib=libc++ -O1
./libc++
build without_vector_types g++ -DCSRK_DETAIL_NO_VECTOR_TYPES
./without_vector_types
wait "$background"
