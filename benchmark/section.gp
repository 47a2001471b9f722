# Usage: gnuplot -c section.gp <points from poincare_section> <picture>
set datafile separator ","
set terminal pngcairo size 760,620 font "sans,12"
set output ARG2
set xlabel "y"
set ylabel "p_y"
unset colorbox
set palette defined (0 "#0072B2", 1 "#009E73", 2 "#D55E00", 3 "#882255")
plot ARG1 using 1:2:3 with dots palette notitle
