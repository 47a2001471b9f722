#!/usr/bin/env bash
# Checks how the build and the installed package treat what csrk depends on.
set -euo pipefail
root=$(realpath "$(dirname "$0")/../..")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

fail() {
  echo "$*"
  exit 1
}

configure() {
  cmake -S "$root" -B "$1" -G Ninja -DBUILD_TESTING=OFF -DCSRK_BUILD_EXAMPLES=OFF "${@:2}" >"$1.log" 2>&1
}

# A stand-in for Eigen's package. Like that, it refuses a request for another major version.
stand_in() {
  mkdir "eigen$1"
  echo 'add_library(Eigen3::Eigen INTERFACE IMPORTED)' >"eigen$1/Eigen3Config.cmake"
  cat >"eigen$1/Eigen3ConfigVersion.cmake" <<END
set(PACKAGE_VERSION $1)
string(COMPARE EQUAL "\${PACKAGE_FIND_VERSION_MAJOR}" ${1%%.*} PACKAGE_VERSION_COMPATIBLE)
END
}

# Prints whether a quiet search finds the package. The library itself need not be built for that.
is_found() {
  rm -rf search
  cmake -S seeker -B search -G Ninja -Dcsrk_DIR="$work/package" "$@" 2>&1 | sed -n 's/^found: //p'
}

stand_in 5.0.1
stand_in 3.3.9
configure new -DEigen3_DIR="$work/eigen5.0.1"
grep -q "^Eigen3_DIR.*eigen5.0.1" new/CMakeCache.txt || fail "Eigen 5 was passed over"
if configure old -DEigen3_DIR="$work/eigen3.3.9"; then fail "Eigen 3.3 was accepted"; fi

configure all -DCSRK_WITH_LAPACK=ON -DCSRK_WITH_SUITESPARSE=ON -DCSRK_WITH_FFTW=ON
mkdir package seeker
cp all/csrk-config.cmake "$root/cmake/csrk-dependencies.cmake" package
touch package/csrk-targets.cmake
cat >seeker/CMakeLists.txt <<'END'
cmake_minimum_required(VERSION 3.21)
project(seeker CXX)
find_package(csrk QUIET)
message("found: ${csrk_FOUND}")
END
[[ $(is_found -DEigen3_DIR="$work/eigen5.0.1") == 1 ]] || fail "the package refuses Eigen 5"
[[ $(is_found -DEigen3_DIR="$work/eigen3.3.9") == 0 ]] || fail "the package accepts Eigen 3.3"
[[ $(is_found -DCSRK_UMFPACK_LIBRARY=OFF) == 0 ]] || fail "a missing UMFPACK does not fail quietly"

# With the flags from pkg-config, beside other declarations of LAPACK, and without RTTI.
# shellcheck disable=SC2046
g++ -std=c++17 -fno-rtti -I"$root/include" "$root/test/package/back_ends.cpp" $(pkg-config --cflags --libs all/csrk.pc) -o back_ends
./back_ends
echo "passed: dependencies"
