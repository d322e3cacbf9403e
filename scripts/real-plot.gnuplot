# Draws docs/real.png from what scripts/measure leaves in build/. Run it from the top folder.
set datafile separator ","
set terminal pngcairo size 960, 400 font "DejaVu Sans,10"
set output "docs/real.png"
set multiplot layout 1, 2 title "A stream of calls with default settings: 32 real ranks on 2 cores"
set logscale xy
set grid linecolor "#d0d0d0"
set xlabel "block size"
set xrange [3:1400000]
set xtics ("4 B" 4, "64 B" 64, "1 KiB" 1024, "16 KiB" 16384, "1 MiB" 1048576)
set ylabel "speed-up over native"
set yrange [0.7:40]
set ytics (1, 2, 5, 10, 20)
rows(mpi, op) = sprintf("< grep ^%s build/%s/sizes.csv", op, mpi)
do for [op in "gatherv scatterv"] {
    set title op
    plot 1 linecolor "#999999" notitle, \
        rows("mpich", op) using (4 * $4):8 with linespoints linecolor "#0072b2" linewidth 2 pointtype 7 title "MPICH", \
        rows("openmpi", op) using (4 * $4):8 with linespoints linecolor "#d55e00" linewidth 2 pointtype 5 title "Open MPI"
}
unset multiplot
