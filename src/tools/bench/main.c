/* treev-bench: the experiment of Träff's paper, for each irregular operation. */
#include "loops.h"
#include "process/process.h"
#include "progress.h"
#include "simulated.h"
#include "table.h"
#include "topology/nodes.h"
#include "tune.h"

#include <limits.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>

static void warn_if_crowded(int rank)
{
    MPI_Comm node = MPI_COMM_NULL;
    cpu_set_t cores;
    char host[MPI_MAX_PROCESSOR_NAME + 1] = "";
    int length = 0, ranks = 0, crowded = 0;
    if (sched_getaffinity(0, sizeof cores, &cores) != 0)
        memset(&cores, UCHAR_MAX, sizeof cores);
    MPI_Get_processor_name(host, &length);
    MPI_Comm_split(MPI_COMM_WORLD, (int)(treev_hash_name(host) % INT_MAX), 0, &node);
    MPI_Comm_size(node, &ranks);
    MPI_Allreduce(MPI_IN_PLACE, &cores, sizeof cores, MPI_BYTE, MPI_BOR, node);
    MPI_Comm_free(&node);
    const int here = ranks > CPU_COUNT(&cores);
    MPI_Reduce(&here, &crowded, 1, MPI_INT, MPI_MAX, 0, MPI_COMM_WORLD);
    if (rank == 0 && crowded)
        fputs("treev-bench: warning: more ranks than cores, so the times measure the scheduler\n",
              stderr);
}

/* Another MPI's launcher can start us, and then it is still the linked one that is measured. */
static void name_libraries(void)
{
    static char version[MPI_MAX_LIBRARY_VERSION_STRING];
    int length = 0;
    MPI_Get_library_version(version, &length);
    for (char *tab = strchr(version, '\t'); tab; tab = strchr(tab, '\t'))
        *tab = ' ';
    printf("treev %s on %.*s\n", PACKAGE_VERSION, (int)strcspn(version, ",\n"), version);
}

/* Displacements are ints. */
static bool sizes_fit(const struct options *options)
{
    for (int problem = 0; problem < PROBLEM_COUNT; problem++)
        for (int i = 0; options->problems >> problem & 1 && i < options->size_count; i++) {
            const struct cell cell = {TREEV_GATHERV, problem, options->sizes[i], MPI_COMM_WORLD};
            if (volume_of(&cell).total > INT_MAX)
                return false;
        }
    return true;
}

static bool run_cell(const struct options *options, const struct cell *cell, bool speaks,
                     double *speed_up)
{
    const struct treev_settings settings = *treev_settings();
    struct timing timings[CONTENDER_COUNT] = {{0}};
    bool right = true;
    for (int contender = 0; contender < CONTENDER_COUNT; contender++)
        if (competes(contender, cell->op)) {
            show_progress("%s %s b=%d: %s", treev_op_names[cell->op], problem_names[cell->problem],
                          cell->b, contender_names[contender]);
            timings[contender] = measure(cell, contender, &settings, options);
            right &= !timings[contender].wrong;
        }
    clear_progress();
    if (speaks)
        print_cell(options, cell, volume_of(cell), timings);
    *speed_up = cell->op == TREEV_COLLECT ? timings[TWO_CALLS].median / timings[GIVEN_ROOT].median
                                          : timings[NATIVE].median / timings[TREEV].median;
    return right;
}

static bool run_experiment(const struct options *options, bool speaks)
{
    speed_up_table speed_ups;
    bool right = true;
    int ranks = 0;
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    if (speaks)
        print_preamble(options, ranks);
    for (int op = 0; op < TREEV_OP_COUNT; op++) {
        if (!(options->ops >> op & 1))
            continue;
        if (speaks)
            print_heading(options, op);
        for (int problem = 0; problem < PROBLEM_COUNT; problem++)
            for (int i = 0; options->problems >> problem & 1 && i < options->size_count; i++)
                right &= run_cell(options,
                                  &(struct cell){op, problem, options->sizes[i], MPI_COMM_WORLD},
                                  speaks, &speed_ups[op][i][problem]);
    }
    if (speaks && !options->csv)
        print_verdict(options, speed_ups);
    return right;
}

/* Returns whether all data was right. */
static bool run(const struct options *options, int rank)
{
    if (!is_simulated() && !options->loops)
        warn_if_crowded(rank);
    if (options->tune)
        return tune(options);
    if (rank == 0 && !options->csv)
        name_libraries();
    return options->loops ? run_loops(options, rank == 0) : run_experiment(options, rank == 0);
}

int main(int argc, char **argv)
{
    struct options options;
    MPI_Init(&argc, &argv);
    treev_load_process();
    const int rank = treev_process.job.rank;
    /* MPICH unbuffers the output, which would let the progress line cut into a row. */
    static char buffer[BUFSIZ];
    if (!is_simulated())
        setvbuf(stdout, buffer, _IOFBF, sizeof buffer);
    int status = parse_options(argc, argv, rank == 0, &options);
    if (status == KEEP_GOING && !sizes_fit(&options)) {
        if (rank == 0)
            fputs("treev-bench: the blocks would exceed 2^31 ints; use smaller --sizes\n", stderr);
        status = EXIT_USAGE;
    }
    if (status == KEEP_GOING)
        status = run(&options, rank) ? EXIT_SUCCESS : EXIT_FAILURE;
    fflush(stdout);
    MPI_Finalize();
    return status;
}
