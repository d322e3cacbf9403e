/* MPI may hand any part of the words to the reduction's function, and a derived type that would
 * keep them together fails in MPICH's later sessions. So each word travels with its rule, in the
 * lowest bit. A minimum travels as the maximum of the negated values. */
#include "combine.h"

#include "process/process.h"

enum { IS_SUMMED = 1 };

static int64_t encode(struct treev_word word)
{
    const int64_t value = word.rule == TREEV_MIN ? -*word.value : *word.value;
    const uint64_t flag = word.rule == TREEV_SUM ? IS_SUMMED : 0;
    return (int64_t)((uint64_t)value << 1 | flag);
}

static int64_t decode(int64_t encoded, enum treev_rule rule)
{
    const int64_t value = encoded >> 1;
    return rule == TREEV_MIN ? -value : value;
}

/* Never MPI_MAX or MPI_SUM: Open MPI computes those with AVX-512, and leaves some processors in a
 * state in which the whole program runs a quarter slower from then on. */
// NOLINTNEXTLINE(readability-non-const-parameter): the signature is MPI's
static void apply_rules(void *theirs, void *ours, int *count, MPI_Datatype *type)
{
    const int64_t *const offered = theirs;
    int64_t *const kept = ours;
    (void)type;
    for (int i = 0; i < *count; i++) {
        if (kept[i] & IS_SUMMED)
            kept[i] = (int64_t)((uint64_t)kept[i] + (uint64_t)offered[i] - IS_SUMMED);
        else
            kept[i] = treev_max(kept[i], offered[i]);
    }
}

static int reduce(struct treev_waiter waiter, int64_t *encoded, int count, MPI_Op op)
{
    if (TREEV_IS_SIMULATED) /* SimGrid's MPI_Iallreduce takes p x p messages */
        return PMPI_Allreduce(MPI_IN_PLACE, encoded, count, MPI_INT64_T, op, waiter.comm);
    MPI_Request request = MPI_REQUEST_NULL;
    const int error =
        PMPI_Iallreduce(MPI_IN_PLACE, encoded, count, MPI_INT64_T, op, waiter.comm, &request);
    return error != MPI_SUCCESS ? error : treev_wait(waiter, &request, MPI_STATUS_IGNORE);
}

int treev_combine(struct treev_waiter waiter, const struct treev_word *words, int count)
{
    int64_t encoded[TREEV_MOST_WORDS];
    MPI_Op op = MPI_OP_NULL;
    for (int i = 0; i < count; i++)
        encoded[i] = encode(words[i]);
    PMPI_Op_create(apply_rules, true, &op);
    const int error = reduce(waiter, encoded, count, op);
    PMPI_Op_free(&op);
    for (int i = 0; i < count; i++)
        *words[i].value = decode(encoded[i], words[i].rule);
    return error;
}
