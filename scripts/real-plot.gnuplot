# Draws real.png from the calls.csv of scripts/measure, in the same folder.
set datafile separator ","
set terminal pngcairo size 1080, 400 font "DejaVu Sans,10"
set output "real.png"
set multiplot layout 1, 3 title "Streams of one call with default settings, 32 ranks on 2 cores: median and range"
set logscale xy
set grid linecolor "#d0d0d0"
set xlabel "mean block"
set xrange [8:131072]
set xtics ("16 B" 16, "256 B" 256, "4 KiB" 4096, "64 KiB" 65536)
set ylabel "speed-up over native"
set yrange [0.4:130] # MVAPICH's gatherv leaves it
set ytics (0.5, 1, 2, 5, 10, 20, 50, 100)
array mpis = ["mpich", "openmpi", "intel", "mvapich"]
array titles = ["MPICH", "Open MPI", "Intel MPI", "MVAPICH"]
array colours = ["#0072b2", "#d55e00", "#009e73", "#cc79a7"]
do for [op in "gatherv scatterv allgatherv"] {
    set title op
    if (op eq "allgatherv") { set key } else { unset key }
    plot 1 linecolor "#999999" notitle, for [i = 1:4] sprintf("< grep ^%s,%s,32, calls.csv", mpis[i], op) \
        using 4:7:8:9 with yerrorlines linecolor rgb colours[i] linewidth 2 pointtype 2 * i + 3 title titles[i]
}
unset multiplot
