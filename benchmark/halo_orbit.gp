# Usage: gnuplot -c halo_orbit.gp <paths from halo_orbit> <picture>
set datafile separator ","
set terminal pngcairo size 980,440 font "sans,12"
set output ARG2
stats ARG1 using 1 nooutput
# The file ends with blank lines, which count as one more block.
last = STATS_blocks - 2
set multiplot layout 1, 2
set size ratio -1
set xtics 0.04
set ytics 0.02
set offsets 0.002, 0.002, 0.002, 0.002
do for [view = 1:2] {
  across = view == 1 ? 1 : 2
  up = view == 1 ? 2 : 3
  set xlabel word("x y z", across)
  set ylabel word("x y z", up)
  if (view == 1) { unset key } else { set key center center }
  plot ARG1 index last using across:up with lines linewidth 2 linecolor "#0072B2" title "halo orbit", \
       ARG1 index 0 using across:up with lines linewidth 2 dashtype 2 linecolor "#D55E00" title "first guess"
}
unset multiplot
