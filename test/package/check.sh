#!/usr/bin/env bash
# Usage: check.sh <build directory>
# Builds and runs a first program outside the checkout, in each way that a user can get csrk.
set -euo pipefail
build=$(realpath "$1")
root=$(realpath "$(dirname "$0")/../..")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
mkdir project
cp "$root"/test/package/{CMakeLists.txt,own_eigen.cpp} "$root/example/first_program.cpp" project

consume() {
  local name=$1 source=$2 target=$3
  cmake -S project -B "$name" -G Ninja -DSOURCE="$source" -DCSRK_TARGET="$target" "${@:4}" >"$name.log"
  cmake --build "$name"
  "$name/consumer"
  echo "passed: $name"
}

compile() {
  g++ -std=c++17 "${@:2}" project/first_program.cpp -o "$1"
  "./$1"
  echo "passed: $1"
}

cmake --install "$build" --prefix "$work/installed" >/dev/null
mv installed moved
cpack --config "$build/CPackConfig.cmake" -B deb >/dev/null
dpkg-deb -x deb/libcsrk-dev_*.deb unpacked

(
  consume moved_prefix first_program.cpp csrk::csrk -DCMAKE_PREFIX_PATH="$work/moved"
  consume other_march own_eigen.cpp csrk::compiled -DCMAKE_PREFIX_PATH="$work/moved" -DCMAKE_CXX_FLAGS=-march=native
  consume debian_package first_program.cpp csrk::compiled -DCMAKE_PREFIX_PATH="$work/unpacked/usr"
) &
background=$!
consume fetch_content first_program.cpp csrk::csrk -DCSRK_GIT_URL="file://$root" -DCSRK_GIT_TAG="$(git -C "$root" rev-parse HEAD)"
compile bare_compiler -I"$root/include" -I/usr/include/eigen3
# shellcheck disable=SC2046
compile pkg_config $(PKG_CONFIG_PATH=moved/share/pkgconfig pkg-config --cflags --libs csrk)
"$root/test/package/check_march.sh" "$(find moved -name libcsrk_compiled.a)"
wait "$background"
