#!/usr/bin/env bash
# Times the compilation of build_time.cpp with rosenbrock4 and with csrk. The three take turns, so
# that a slow spell of the machine hits all alike, and each figure is the median of its rounds.
set -euo pipefail
root=$(realpath "$(dirname "$0")/..")
rounds=7

milliseconds() {
  local start
  start=$(date +%s%N)
  g++ -std=c++17 "$@" -I"$root/include" -isystem /usr/include/eigen3 -c "$root/benchmark/build_time.cpp" -o /dev/null
  echo $((($(date +%s%N) - start) / 1000000))
}

# median <awk expression of one round>
median() { awk "{ print $1 }" <<<"$times" | sort -g | sed -n "$((rounds / 2 + 1))p"; }

{
  echo "Flags,rosenbrock4 (s),csrk::csrk (s),Ratio,csrk::compiled (s),Ratio"
  for flags in "-O0" "-O2" "-O2 -DNDEBUG" "-O3 -DNDEBUG -march=native"; do
    read -ra options <<<"$flags"
    times=$(for _ in $(seq $rounds); do
      milliseconds "${options[@]}" -DWITH_ROSENBROCK
      milliseconds "${options[@]}"
      milliseconds "${options[@]}" -DCSRK_COMPILED
    done | paste - - -)
    # shellcheck disable=SC2016
    LC_ALL=C printf '%s,%.1f,%.1f,%.2f,%.1f,%.2f\n' "$flags" "$(median '$1 / 1000')" \
      "$(median '$2 / 1000')" "$(median '$2 / $1')" "$(median '$3 / 1000')" "$(median '$3 / $1')"
  done
} | tee build_time.csv
