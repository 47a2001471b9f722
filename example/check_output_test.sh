#!/bin/sh
# Checks that check_output.sh accepts and refuses what its rules say.
set -eu
check=$(dirname "$0")/check_output.sh
file=$(mktemp)
trap 'rm "$file"' EXIT
status=0

# expect <accepted|refused> <what the manual shows> <what the program prints>
expect() {
  printf '%b\n' "$2" >"$file"
  verdict=accepted
  "$check" "$file" printf '%b\n' "$3" >/dev/null || verdict=refused
  [ "$verdict" = "$1" ] || { echo "'$3' was $verdict for '$2'"; status=1; }
}

expect accepted 'x = 12\n\ny' 'x = 12\n\ny'
expect refused 'x = 12' 'y = 12'
expect refused 'x = 12' 'x = 13'
expect refused 'x = 1.25' 'x = nan'
expect refused 'x\ny' 'x'
expect refused 'x' 'x\ny'
expect accepted '1.2345' '1.2346'
expect refused '1.2345' '1.2347'
expect refused '1.2345' '-1.2345'
expect accepted '( 0.000)' '(-0.000)'
expect accepted '2.0e-06' '9.0e-06'
expect refused '2.0e-06' '3.0e-05'
expect refused '2.0e-06' '1.0e-07'
expect accepted '4.0e-16' '0.0e+00'
expect accepted '4.0e-16' '5.0e-14'
expect refused '4.0e-16' '2.0e-13'
expect accepted 'about 100 steps' 'about 190 steps'
expect refused 'about 100 steps' 'about 210 steps'
expect accepted '12 ms' '480 ms'

echo x >"$file"
if "$check" "$file" sh -c 'echo x; exit 1' >/dev/null; then
  echo 'a program that failed was accepted'
  status=1
fi
exit $status
