# Usage: gnuplot -c density.gp <density from schroedinger> <picture>
set terminal pngcairo size 620,520 font "sans,12"
set output ARG2
set size square
set autoscale fix
unset xtics
unset ytics
set palette defined (0 "#10204A", 1 "#0072B2", 2 "#F0E442", 3 "#FFFFFF")
plot ARG1 matrix with image notitle
