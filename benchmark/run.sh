#!/usr/bin/env bash
# Usage: run.sh <build directory> [benchmark...]
# Runs the benchmarks one after the other, puts their tables in doc/results, and draws the plots.
set -euo pipefail
root=$(realpath "$(dirname "$0")/..")
bin=$(realpath "$1")/benchmark
shift
names=("$@")
((${#names[@]} > 0)) ||
  names=(small_systems round_off invariants events sine_gordon grids work_precision parallel_methods scaling many_steppers backends dense_lu mpi build_time library_parts)

# Brings the rows with the same first cell together.
group_rows() { { head -n 1 "$1" && tail -n +2 "$1" | LC_ALL=C sort -s -t, -k1,1; } >grouped && mv grouped "$1"; }

measure() {
  case $1 in
    small_systems) "$bin/small_systems" && "$bin/small_systems_o2" _o2 ;;
    round_off) "$bin/round_off" && "$bin/round_off_no_fma" -ffp-contract=off && "$bin/round_off_fast_math" -ffast-math ;;
    events)
      "$bin/events" && "$bin/section_picture" 2000 points && gnuplot -c "$root/benchmark/section.gp" points "$root/doc/images/section.png" &&
        "$bin/discs_picture" 500 energy discs && gnuplot -c "$root/benchmark/discs.gp" energy discs "$root/doc/images/discs.png"
      ;;
    grids) "$bin/grids_fftw" && "$bin/grids" && group_rows grids.csv && "$bin/waves_picture" 256 density && gnuplot -c "$root/benchmark/density.gp" density "$root/doc/images/density.png" ;;
    backends) "$bin/backends" && "$bin/backends_optional" "OpenBLAS and UMFPACK" ;;
    mpi) "$root/cmake/mpirun-local" mpiexec 2 "$bin/mpi_lattice" ;;
    build_time | library_parts) "$root/benchmark/$1.sh" ;;
    *) "$bin/$1" ;;
  esac
}

mkdir -p "$root/doc/results" "$root/doc/images"
for name in "${names[@]}"; do
  echo "=== $name (at $SECONDS s)"
  # The tables are replaced only by a run that has finished.
  work=$(mktemp -d)
  (cd "$work" && measure "$name")
  mv "$work"/*.csv "$root/doc/results"
  rm -r "$work"
done
cd "$root/doc"
gnuplot "$root/benchmark/plots.gp"
