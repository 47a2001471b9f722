# Usage: gnuplot -c kerr_orbit.gp <path from kerr_orbit> <picture>
set datafile separator ","
set terminal pngcairo size 980,460 font "sans,12"
set output ARG2
set multiplot layout 1, 2
set size ratio -1
# The outer horizon, for a = 0.9.
set object circle at 0, 0 size 1 + sqrt(1 - 0.9**2) front fillcolor "black" fillstyle solid
set xlabel "r sin θ cos φ"
set ylabel "r sin θ sin φ"
plot ARG1 using 1:2 with lines linecolor "#0072B2" notitle
set xrange [0:*]
set xlabel "r sin θ"
set ylabel "r cos θ"
plot ARG1 using (sqrt($1**2 + $2**2)):3 with lines linecolor "#D55E00" notitle
unset multiplot
