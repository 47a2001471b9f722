#!/bin/sh
# Usage: check_output.sh <expected output> <program> [argument...]
# Runs a program, and fails if it fails or does not print what the manual shows.
#
# The words must be the same. The last bits and the step counts of a run depend on the processor, so
# a number is compared by the way in which it is written:
#
#   12          an integer must be equal
#   1.2345      a decimal may differ by one unit in its last place
#   1.2e-15     a number with an exponent is an error, and may differ by a factor of 10;
#               any magnitude below 1e-14 is round-off, and counts as 1e-14
#   about 1200  a count may differ by a factor of 2
#   12.3 ms     a time is not compared
set -eu
expected=$1
shift
printed=$("$@") || { printf '%s\n%s failed\n' "$printed" "$*"; exit 1; }

printf '%s\n' "$printed" | LC_ALL=C awk -v file="$expected" '
  function abs(x) { return x < 0 ? -x : x }
  function max(x, y) { return x > y ? x : y }
  function within(x, y, factor) { return x <= factor * y && y <= factor * x }

  # Splits a line into its numbers, and the text before each and after the last.
  function parse(line, texts, numbers,    count) {
    for (count = 1; match(line, /-?[0-9]+(\.[0-9]+)?(e[-+][0-9]+)?/); ++count) {
      texts[count] = substr(line, 1, RSTART - 1)
      numbers[count] = substr(line, RSTART, RLENGTH)
      line = substr(line, RSTART + RLENGTH)
    }
    texts[count] = line
    return count
  }

  # Columns shift with the width of a number, so spaces do not count.
  function words(text) { gsub(/ /, "", text); return text }

  function numbers_agree(want, got, before, after) {
    if (after ~ /^ ms/) return 1
    if (before ~ /about +$/) return within(want + 0, got + 0, 2)
    if (want ~ /e/) return within(max(abs(want + 0), 1e-14), max(abs(got + 0), 1e-14), 10)
    if (want ~ /\./) return abs(want - got) < 1.5 * 10 ^ (index(want, ".") - length(want))
    return want "" == got ""
  }

  function lines_agree(want, got,    count, i, wt, wn, gt, gn) {
    count = parse(want, wt, wn)
    if (count != parse(got, gt, gn)) return 0
    for (i = 1; i <= count; ++i) {
      if (words(wt[i]) != words(gt[i])) return 0
      if (i < count && !numbers_agree(wn[i], gn[i], wt[i], wt[i + 1])) return 0
    }
    return 1
  }

  function report(want, got) {
    printf "%s:%d differs\n  the manual shows:   %s\n  the program prints: %s\n", file, NR, want, got
    status = 1
  }

  {
    if ((getline line < file) <= 0) report("(no more lines)", $0)
    else if (!lines_agree(line, $0)) report(line, $0)
  }
  END {
    if ((getline line < file) > 0) report(line, "(no more lines)")
    exit status
  }'
