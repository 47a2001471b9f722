# Usage: gnuplot -c chaos_map.gp <map from chaos_map> <picture>
set datafile separator ","
set terminal pngcairo size 780,620 font "sans,12"
set output ARG2
set autoscale fix
set xlabel "y"
set ylabel "p_y"
set cblabel "largest Lyapunov exponent"
set cbrange [0:0.08]
set palette defined (0 "#10204A", 1 "#0072B2", 2 "#F0E442", 3 "#D55E00")
plot ARG1 using 1:2:3 with image notitle
