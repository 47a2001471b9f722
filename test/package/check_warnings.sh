#!/usr/bin/env bash
# Usage: check_warnings.sh <compiler> [flag...]
# Compiles a header-only program at each level of optimisation, since each has warnings of its own.
set -euo pipefail
here=$(dirname "$0")

printf '%s\n' -O3 -O2 -O1 -O0 |
  xargs -P "${JOBS:-1}" -I{} "$@" -std=c++17 {} -Wall -Wextra -Wpedantic -Werror -I"$here/../../include" \
    -S -o /dev/null "$here/small_array.cpp"
