# Usage: gnuplot -c triple_pendulum.gp <path from triple_pendulum> <picture>
set datafile separator ","
set terminal pngcairo size 980,400 font "sans,12"
set output ARG2
set multiplot
set origin 0, 0
set size ratio -1 0.48, 1
set xrange [-3.2:3.2]
set yrange [-3.2:2]
set xlabel "x"
set ylabel "y"
rods = "< awk -F, 'NR == 1 { printf \"0,0\\n%s,%s\\n%s,%s\\n%s,%s\\n\", $3, $4, $5, $6, $7, $8 }' " . ARG1
plot ARG1 using 7:8 with lines linecolor "#56B4E9" notitle, \
     rods with linespoints linewidth 3 pointtype 7 pointsize 1.4 linecolor "#10204A" notitle
set origin 0.48, 0
set size noratio 0.52, 1
set autoscale
set xlabel "t"
set ylabel "energy error"
plot ARG1 using 1:2 with lines linecolor "#D55E00" notitle
unset multiplot
