# Draws images/*.svg from results/*.csv. Run it in doc/.
set datafile separator ","
set logscale xy
set format "10^{%T}"
set grid linecolor "#dddddd" linetype 1
set key noenhanced Left reverse outside right top samplen 2
do for [i = 1:10] {
  set linetype i linewidth 2 pointsize 0.6 pointtype int(word("7 5 9 13 11 6 4 8 12 10", i)) \
    linecolor rgb word("#E69F00 #56B4E9 #009E73 #D55E00 #0072B2 #CC79A7 #000000 #999999 #882255 #999933", i)
}

# One curve for each name in the first column that does not match `skip`.
curves(file, skip) = system("tail -n +2 results/" . file . ".csv | cut -d, -f1 | grep -Ev '" . skip . "' | awk '!seen[$0]++' | sed 's/.*/\"&\"/' | tr '\n' ' '")
rows(file, name, column) = "< awk -F, '$1 == \"" . name . "\"' results/" . file . ".csv | sort -t, -g -k" . column

set terminal svg size 820,300 font "sans,13" background "white"
set output "images/energy.svg"
set xlabel "orbits (Kepler, 400 steps each)"
set ylabel "relative energy error"
set ytics 1e-16, 1000
names = curves("energy_history", "^$")
plot for [i = 1:words(names)] rows("energy_history", word(names, i), 2) using 2:3 with linespoints title word(names, i)
set ytics autofreq

set terminal svg size 980,560 font "sans,13" background "white"
set key below center vertical maxcols 1
set output "images/round_off.svg"
set xlabel "periods"
set ylabel "rms relative energy error"
names = curves("round_off_growth", "^$")
plot for [i = 1:words(names)] rows("round_off_growth", word(names, i), 2) using 2:3 with linespoints title word(names, i), \
  [1:1e4] 2e-16 * sqrt(x) dashtype 2 linecolor "gray" title "slope 1/2"

set terminal svg size 980,380 font "sans,13" background "white"
set key outside right top
set xlabel "error"
set ylabel "seconds"
set format y "%g"
set ytics add (0.02, 0.05, 0.2, 0.5, 2, 5, 20, 50)
do for [problem in "kepler solar_system sine_gordon dense_wave"] {
  set output "images/" . problem . ".svg"
  file = problem . "_sweep"
  names = curves(file, "std::vector|^two cores.*<8>$|sb3a_mc")
  plot for [i = 1:words(names)] rows(file, word(names, i), 3) using ($3 < 1 ? $3 : NaN):5 with linespoints title word(names, i)
}
