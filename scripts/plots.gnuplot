# Draws sizes.png and ranks.png from treev-bench's sizes.csv and ranks.csv.
set datafile separator ","
set logscale xy
set grid linecolor "#d0d0d0"
set key top left Left reverse samplen 2

contenders = "native padding paper treev"
array label[4] = ["native (linear)", "padded regular call", "treev, paper's settings", "treev"]
array color[4] = ["#d55e00", "#999999", "#009e73", "#0072b2"]
do for [i = 1:4] {
    set style line i linecolor rgb color[i] linewidth (i == 4 ? 3 : 1.5) pointtype 2 * i + 1
}
rows(file, op, problem, i) = \
    sprintf("< grep '^%s,%s,.*,%s,' %s", op, problem, word(contenders, i), file)

set terminal pngcairo size 1200, 720 font "DejaVu Sans,10"
set output "sizes.png"
set multiplot layout 2, 3 title "560 ranks, simulated"
set xlabel "block size b (ints)"
set ylabel "microseconds"
set yrange [2:100000]
do for [op in "gatherv scatterv"] {
    do for [problem in "same spikes two-blocks"] {
        set title op.", ".problem
        plot for [i = 1:4] rows("sizes.csv", op, problem, i) using 3:8 \
            with linespoints linestyle i title label[i]
    }
}
unset multiplot

set terminal pngcairo size 960, 400 font "DejaVu Sans,10"
set output "ranks.png"
set multiplot layout 1, 2 title "One or two ints a rank, simulated"
set xlabel "ranks"
set xrange [28:2560]
set xtics (32, 64, 140, 280, 560, 1120, 2240)
set yrange [5:5000]
do for [op in "gatherv scatterv"] {
    set title op
    plot for [i = 1:4] rows("ranks.csv", op, "random", i) using 4:8 \
        with linespoints linestyle i title label[i]
}
unset multiplot
