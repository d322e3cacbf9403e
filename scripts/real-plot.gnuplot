# Draws real.png from the calls.csv of scripts/measure, in the same folder.
set datafile separator ","
set terminal pngcairo size 960, 680 font "DejaVu Sans,10"
set output "real.png"
set multiplot layout 2, 2 title "Speed-up over each MPI's own call on one node: median and range of five pairs of loops"
set logscale xy
set grid linecolor "#d0d0d0"
set xlabel "mean block"
set xrange [8:2097152]
set xtics ("16 B" 16, "256 B" 256, "4 KiB" 4096, "64 KiB" 65536, "1 MiB" 1048576)
set ylabel "speed-up"
set ytics (0.5, 1, 2, 5, 10, 20, 50, 100)
array mpis = ["mpich", "openmpi", "intel", "mvapich"]
array titles = ["MPICH", "Open MPI", "Intel MPI", "MVAPICH"]
array colours = ["#0072b2", "#d55e00", "#009e73", "#cc79a7"]
do for [ranks in "2 32"] {
    set yrange [0.5:ranks eq "2" ? 20 : 200]
    do for [op in "gatherv scatterv"] {
        set title sprintf("%s, %s ranks on 2 cores", op, ranks)
        if (op eq "scatterv" && ranks eq "2") { set key } else { unset key }
        plot 1 linecolor "#999999" notitle, for [i = 1:4] sprintf("< grep ^%s,%s,%s, calls.csv", mpis[i], op, ranks) \
            using 4:7:8:9 with yerrorlines linecolor rgb colours[i] linewidth 2 pointtype 2 * i + 3 title titles[i]
    }
}
unset multiplot
