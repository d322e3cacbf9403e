#include "greeting.h"

#include "data/process.h"
#include "report.h"
#include "tree/nodes.h"
#include "treev.h"

#include <fcntl.h>
#include <sys/file.h>
#include <time.h>
#include <unistd.h>

enum { VERSION_HASH, MODE, OPS, MIN_RANKS, EQUAL_COUNT };
static const char *const names[EQUAL_COUNT] = {"the version of treev", "TREEV_MODE", "TREEV_OPS",
                                               "TREEV_MIN_RANKS"};

/* Each number becomes its maximum over the ranks. */
struct words {
    int64_t most[EQUAL_COUNT], negated_least[EQUAL_COUNT], cannot_create, spare[3];
};
enum { WORD_COUNT = sizeof(struct words) / sizeof(int64_t) };

#ifdef SMPI_H
/* Simulated ranks are one program, and SimGrid's MPI_Iallreduce takes p x p messages. */
static void reduce(const struct treev_call *call, struct words *words)
{
    PMPI_Allreduce(MPI_IN_PLACE, words, WORD_COUNT, MPI_INT64_T, MPI_MAX, call->comm);
}
#else
/* The ranks cannot ask each other who speaks. Those of a host have one parent, so the first to lock
 * its entry in /proc does, and keeps the lock. */
static void explain_wait(const struct treev_call *call, int seconds)
{
    static atomic_flag told = ATOMIC_FLAG_INIT;
    char parent[32];
    if (atomic_flag_test_and_set(&told))
        return;
    snprintf(parent, sizeof parent, "/proc/%ld", (long)getppid());
    const int lock = open(parent, O_RDONLY | O_CLOEXEC);
    if (lock >= 0 && flock(lock, LOCK_EX | LOCK_NB) != 0) {
        close(lock);
        return;
    }
    fprintf(stderr,
            "treev: rank %d has waited %d s in %s for the other ranks, and goes on waiting. Unless "
            "they are just slow, some lack treev (LD_PRELOAD did not reach their host, or a "
            "profiler takes the call), skip the call, or have another TREEV_MODE, TREEV_OPS or "
            "TREEV_MIN_RANKS. Start every rank with the same treev-run command, or with "
            "TREEV_MODE=off.\n",
            treev_process.world_rank, seconds, treev_function_names[call->op]);
}

/* Nonblocking, so that it cannot match a blocking collective of a rank without treev. */
static void reduce(const struct treev_call *call, struct words *words)
{
    enum { EAGER_SECONDS = 2, PATIENT_SECONDS = 20 };
    const int64_t start = treev_nanoseconds();
    MPI_Request request = MPI_REQUEST_NULL;
    int done = 0;
    PMPI_Iallreduce(MPI_IN_PLACE, words, WORD_COUNT, MPI_INT64_T, MPI_MAX, call->comm, &request);
    while (PMPI_Test(&request, &done, MPI_STATUS_IGNORE) == MPI_SUCCESS && !done) {
        const int64_t seconds = (treev_nanoseconds() - start) / 1000000000;
        if (seconds >= PATIENT_SECONDS)
            explain_wait(call, PATIENT_SECONDS);
        if (seconds >= EAGER_SECONDS)
            nanosleep(&(struct timespec){.tv_nsec = 100000}, NULL);
    }
}
#endif

struct treev_greeting treev_greet(const struct treev_call *call)
{
    static atomic_flag warned = ATOMIC_FLAG_INIT;
    const struct treev_settings *const settings = treev_settings();
    struct words words = {.most = {[VERSION_HASH] = treev_node_name(TREEV_VERSION),
                                   [MODE] = settings->mode,
                                   [OPS] = settings->ops,
                                   [MIN_RANKS] = settings->min_ranks},
                          .cannot_create = treev_cannot_create_comm()};
    for (int i = 0; i < EQUAL_COUNT; i++)
        words.negated_least[i] = -words.most[i];
    reduce(call, &words);
    int equal = 0;
    while (equal < EQUAL_COUNT && words.most[equal] == -words.negated_least[equal])
        equal++;
    if (equal < EQUAL_COUNT && call->rank == 0 && !atomic_flag_test_and_set(&warned))
        fprintf(stderr, "treev: %s differs between ranks; using the native calls\n", names[equal]);
    return (struct treev_greeting){equal == EQUAL_COUNT, words.cannot_create};
}
