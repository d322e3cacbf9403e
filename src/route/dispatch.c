#include "dispatch.h"

#include "data/process.h"
#include "ops/operation.h"
#include "report.h"
#include "route.h"

TREEV_HOT static int run(struct treev_call *call, const struct treev_choice *choice)
{
    if (choice->channel)
        return treev_run_on_tree(choice->channel, call);
    if (choice->route == TREEV_NO_STATE) /* the other ranks would wait for this one in vain */
        return treev_raise(call, MPI_ERR_NO_MEM);
    return treev_operations[call->op]->native(call);
}

TREEV_HOT int treev_dispatch(struct treev_call *call)
{
    /* Before MPI_Init, let the native call be the one that complains. */
    if (!atomic_load_explicit(&treev_process.loaded, memory_order_relaxed) &&
        call->comm == MPI_COMM_WORLD && !treev_world_exists())
        return treev_operations[call->op]->native(call);

    /* A small call's time goes into cache and TLB misses, so let these overlap. */
    __builtin_prefetch(treev_operations[call->op]);
    __builtin_prefetch(call->all.counts);
    __builtin_prefetch(call->all.displs);
    __builtin_prefetch(call->all.base);
    __builtin_prefetch(call->own.base);
    const bool reported = treev_settings()->report;
    const int64_t arrival = reported ? treev_nanoseconds() : 0;
    struct treev_choice choice;
    treev_choose_route(call, &choice);
    if (!reported && !choice.watch)
        return run(call, &choice);

    const int64_t entry = treev_nanoseconds();
    const int error = run(call, &choice);
    const int64_t exit = treev_nanoseconds();
    if (choice.watch && error == MPI_SUCCESS) /* a handler may have freed the communicator */
        treev_time_call(choice.watch, entry, exit, choice.serves);
    if (reported && (choice.route != TREEV_NOT_NAMED || treev_is_default(call->op)))
        treev_note_call(call, choice.route, error, exit - arrival, exit - entry);
    return error;
}
