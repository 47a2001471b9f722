# shellcheck shell=bash
# The Debian packages behind ./run and .ci/run.

build_packages=(g++ cmake ninja-build pkg-config libboost-dev libeigen3-dev)
benchmark_packages=(libxsimd-dev libgsl-dev libsundials-dev libopenblas-dev libsuitesparse-dev
  libfftw3-dev libboost-mpi-dev libboost-serialization-dev openmpi-bin)

as_root() {
  if [[ $(id -u) == 0 ]]; then "$@"; else sudo "$@"; fi
}

need_packages() {
  if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian, so nothing is installed. You need the equivalents of: $*"
    return
  fi
  local package missing=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f='${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] || missing+=("$package")
  done
  if ((${#missing[@]} > 0)); then
    echo "Installing missing packages: ${missing[*]}"
    as_root apt-get update -qq
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
  fi
}
