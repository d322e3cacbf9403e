# Draws real.png from the benchmarks.csv of scripts/measure, in the same folder. That gives `cores`,
# and the one or two `rank_counts`.
set datafile separator ","
set terminal pngcairo size 960, 340 * words(rank_counts) font "DejaVu Sans,10"
set output "real.png"
set multiplot layout words(rank_counts), 2 title "Speed-up over the MPI's own call on one node: median of five pairs of runs"
set logscale xy
set grid linecolor "#d0d0d0"
set xlabel "block"
set xrange [0.7:6000000]
set xtics ("1 B" 1, "16 B" 16, "256 B" 256, "4 KiB" 4096, "64 KiB" 65536, "1 MiB" 1048576)
set ylabel "speed-up"
set yrange [0.4:60]
set ytics (0.5, 1, 2, 5, 10, 20, 50)
array benchmarks = ["osu", "imb"]
array titles = ["OSU on MVAPICH", "IMB on Intel MPI"]
array ops = ["gatherv", "scatterv", "allgatherv"]
array colours = ["#0072b2", "#d55e00", "#009e73"]
do for [ranks in rank_counts] {
    do for [b = 1:2] {
        set title sprintf("%s, %s ranks on %d cores", titles[b], ranks, cores)
        if (b == 1 && ranks eq word(rank_counts, 1)) { set key top left } else { unset key }
        plot 1 linecolor "#999999" notitle, for [i = 1:3] sprintf("< grep ^%s,%s,%s, benchmarks.csv", benchmarks[b], ops[i], ranks) \
            using 4:7 with linespoints linecolor rgb colours[i] linewidth 2 pointtype 2 * i + 3 title ops[i]
    }
}
unset multiplot
