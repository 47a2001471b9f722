#!/usr/bin/env bash
# Usage: diagnostics.sh <compiler> [flag...]
# Checks that each misuse in diagnostics.cpp gives one short error, and that -ffast-math warns.
# A case whose library is not installed is skipped, unless CSRK_ALL_CASES is set.
set -u
source=$(dirname "$0")/diagnostics.cpp
compile=("$@" -std=c++17 -fsyntax-only -DCSRK_COMPILED "$source")
status=0

while read -r number text; do
  output=$("${compile[@]}" -DCASE="$number" 2>&1)
  errors=$(grep 'error:' <<<"$output")
  if [[ -z ${CSRK_ALL_CASES:-} && $errors =~ (gmpxx|mpi)\.h.*(No such file|not found) ]]; then
    echo "case $number: skipped"
  elif [[ $(wc -l <<<"$errors") != 1 || $errors != *"${text#(long) }"* ||
    ($text != "(long)"* && $(wc -l <<<"$output") -ge 30) ]]; then
    printf 'case %s: expected one short error with "%s", got:\n%s\n' "$number" "$text" "$output"
    status=1
  fi
done < <(sed -n 's|^#.*if CASE == \([0-9]*\) *// |\1 |p' "$source")

# The second is MSVC's macro for /fp:fast.
for flag in -ffast-math -D_M_FP_FAST; do
  if ! output=$("${compile[@]}" -DCASE=0 "$flag" 2>&1) || [[ $output != *"removes the compensated sums"* ]]; then
    printf 'expected a valid program with a warning about %s, got:\n%s\n' "$flag" "$output"
    status=1
  fi
done
exit $status
