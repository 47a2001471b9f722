#!/usr/bin/env bash
# Usage: run.sh <build directory> [benchmark...]
# Runs the benchmarks one after the other, puts their tables in doc/results, and draws the plots.
set -euo pipefail
root=$(realpath "$(dirname "$0")/..")
bin=$(realpath "$1")/benchmark
shift
names=("$@")
((${#names[@]} > 0)) ||
  names=(small_systems mechanics tangents round_off invariants events sine_gordon grids work_precision parallel_methods scaling no_hint many_steppers backends dense_lu mpi build_time library_parts pictures)

# Brings the rows with the same first cell together.
group_rows() { { head -n 1 "$1" && tail -n +2 "$1" | LC_ALL=C sort -s -t, -k1,1; } >grouped && mv grouped "$1"; }

# draw <name of the script and the picture> <data file...>
draw() { gnuplot -c "$root/benchmark/$1.gp" "${@:2}" "$root/doc/images/$1.png"; }

# The pictures of the tutorials, from the examples themselves.
draw_pictures() {
  for example in triple_pendulum kerr_orbit halo_orbit; do
    "$bin/${example}_picture" path
    draw "$example" path
  done
  "$bin/chaos_map_picture" 120 map
  draw chaos_map map
  "$bin/section_picture" 2000 points
  draw section points
  "$bin/discs_picture" 500 energy discs
  draw discs energy discs
  "$bin/waves_picture" 128 density
  draw density density
}

measure() {
  case $1 in
    small_systems) "$bin/small_systems" && "$bin/small_systems_o2" _o2 ;;
    round_off) "$bin/round_off" && "$bin/round_off_no_fma" -ffp-contract=off && "$bin/round_off_fast_math" -ffast-math ;;
    grids) "$bin/grids_fftw" && "$bin/grids" && group_rows grids.csv ;;
    mechanics) "$bin/mechanics" && "$bin/mechanics_o2" _o2 ;;
    no_hint) "$bin/no_hint" && "$bin/no_hint_header_only" && group_rows no_hint.csv ;;
    pictures) draw_pictures ;;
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
  find "$work" -name '*.csv' -exec mv -t "$root/doc/results" {} +
  rm -r "$work"
done
cd "$root/doc"
gnuplot "$root/benchmark/plots.gp"
