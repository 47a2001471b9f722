# Usage: gnuplot -c discs.gp <energy from hard_discs> <discs from hard_discs> <picture>
set datafile separator ","
set terminal pngcairo size 980,400 font "sans,12"
set output ARG3
set multiplot
set origin 0, 0
set size ratio -1 0.4, 1
set xrange [-1.9:1.9]
set yrange [-1.9:1.9]
set style fill solid 0.35
plot ARG2 using 1:2:3 with circles linecolor "#0072B2" notitle, \
     ARG2 using 1:2:($4 / 3):($5 / 3) with vectors linecolor "#10204A" notitle
set origin 0.4, 0
set size noratio 0.6, 1
set autoscale
set xlabel "collisions"
set ylabel "relative energy error"
plot ARG1 using 1:2 with lines linecolor "#D55E00" notitle
unset multiplot
