/* MPI_Group_translate_ranks tells whether a rank is in the world. But for each rank, Open MPI
 * searches the other group from its start. So there the other group is a window of the world,
 * around the place where the rank is expected, and is doubled until it has the rank. */
#include "membership.h"

#include "process/mpi_library.h"
#include "process/process.h"

enum {
    /* Ranks in no order at all would need windows like the world each. Past this sum of their
     * widths the search gives up. The first term is some hundredths of a second. */
    FIXED_EFFORT = 1 << 22,
    EFFORT_PER_RANK = 64
};

struct search {
    MPI_Group group, world;
    int64_t world_size;
    int64_t effort_left;
};

static int translate(MPI_Group group, int rank, MPI_Group other)
{
    int translated = MPI_UNDEFINED;
    PMPI_Group_translate_ranks(group, 1, &rank, other, &translated);
    return translated;
}

static enum treev_reason translate_each(const struct search *search, int ranks)
{
    for (int rank = 0; rank < ranks; rank++)
        if (translate(search->group, rank, search->world) == MPI_UNDEFINED)
            return TREEV_OTHER_WORLD;
    return TREEV_NO_REASON;
}

/* The rank's world rank if that is from `first` to `last`, and otherwise MPI_UNDEFINED. */
static int look_between(struct search *search, int rank, int first, int last)
{
    int range[1][3] = {{first, last, 1}};
    MPI_Group window = MPI_GROUP_NULL;
    PMPI_Group_range_incl(search->world, 1, range, &window);
    const int in_window = translate(search->group, rank, window);
    PMPI_Group_free(&window);
    search->effort_left -= last - first + 1;
    return in_window == MPI_UNDEFINED ? MPI_UNDEFINED : first + in_window;
}

static int look_around(struct search *search, int rank, int64_t expected)
{
    const int64_t centre = treev_clamp(expected, 0, search->world_size - 1);
    for (int64_t reach = 0;; reach = 2 * reach + 1) {
        const int64_t first = treev_max(centre - reach, 0);
        const int64_t last = treev_min(centre + reach, search->world_size - 1);
        const int found = look_between(search, rank, (int)first, (int)last);
        if (found != MPI_UNDEFINED || last - first + 1 == search->world_size)
            return found;
    }
}

/* Each rank is expected as far from the one before as that was from its own. */
static enum treev_reason follow_ranks(struct search *search, int ranks)
{
    int64_t before = -1, stride = 1;
    for (int rank = 0; rank < ranks; rank++) {
        if (search->effort_left < 0)
            return TREEV_UNKNOWN_WORLD;
        const int found = look_around(search, rank, before + stride);
        if (found == MPI_UNDEFINED)
            return TREEV_OTHER_WORLD;
        stride = found - before;
        before = found;
    }
    return TREEV_NO_REASON;
}

enum treev_reason treev_check_membership(MPI_Comm comm, int ranks)
{
    if (comm == MPI_COMM_WORLD || !treev_world_exists())
        return TREEV_NO_REASON;
    int world_size = 0;
    PMPI_Comm_size(MPI_COMM_WORLD, &world_size);
    struct search search = {.world_size = world_size,
                            .effort_left = FIXED_EFFORT + (int64_t)EFFORT_PER_RANK * world_size};
    PMPI_Comm_group(comm, &search.group);
    PMPI_Comm_group(MPI_COMM_WORLD, &search.world);
    enum treev_reason reason = TREEV_NO_REASON;
    if (search.group != search.world)
        reason = treev_mpi_is("Open MPI") ? follow_ranks(&search, ranks)
                                          : translate_each(&search, ranks);
    PMPI_Group_free(&search.group);
    PMPI_Group_free(&search.world);
    return reason;
}
