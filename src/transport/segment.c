/* System V memory takes no room in /dev/shm, no file descriptor and no context id. A segment is
 * marked for removal at once, after which Linux still lets the node's other ranks attach it. */
#include "segment.h"

#include "data/process.h"
#include "tags.h"

#include <string.h>
#include <sys/mman.h>
#include <sys/shm.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MAX_SEGMENTS = 16, SMALLEST_PAGE = 4096 };

/* From the node's first rank to the others. The mark is also behind the board, where it shows that
 * the id means the same memory to both. */
struct invitation {
    int64_t id, mark;
};

static atomic_int open_segments;

void treev_close_segment(struct treev_ring *ring)
{
    if (!ring->memory)
        return;
    shmdt(ring->memory);
    if (ring->view)
        shmdt(ring->view);
    ring->memory = NULL;
    atomic_fetch_sub(&open_segments, 1);
}

static char *attach(int64_t id)
{
    char *const memory = shmat((int)id, NULL, 0);
    return (intptr_t)memory == -1 ? NULL : memory;
}

static enum treev_staging create(struct invitation *invitation, size_t bytes, char **memory)
{
    const int id = shmget(IPC_PRIVATE, bytes + sizeof *invitation, S_IRUSR | S_IWUSR);
    if (id < 0)
        return TREEV_STAGE_NO_SPACE;
    *memory = attach(id);
    shmctl(id, IPC_RMID, NULL);
    if (!*memory)
        return TREEV_STAGE_NO_SPACE;
    *invitation = (struct invitation){id, treev_nanoseconds() ^ (int64_t)getpid() << 40};
    memcpy(*memory + bytes, invitation, sizeof *invitation);
    return TREEV_STAGED;
}

static enum treev_staging join(const struct invitation *invitation, size_t bytes, char **memory)
{
    struct shmid_ds status;
    if (shmctl((int)invitation->id, IPC_STAT, &status) != 0 ||
        status.shm_segsz != bytes + sizeof *invitation || status.shm_perm.cuid != geteuid())
        return TREEV_STAGE_NOT_SHARED;
    if (!(*memory = attach(invitation->id)))
        return TREEV_STAGE_NO_SPACE;
    return memcmp(*memory + bytes, invitation, sizeof *invitation) != 0 ? TREEV_STAGE_NOT_SHARED
                                                                        : TREEV_STAGED;
}

/* A page fault costs more than a small call, and mapping many pages at once less than their faults.
 */
static void map_cells(const struct treev_ring *ring)
{
#ifdef MADV_POPULATE_READ
    madvise(ring->memory, treev_ring_bytes(ring->members, 0), MADV_POPULATE_READ);
    madvise(ring->view, treev_ring_bytes(ring->members, 0), MADV_POPULATE_READ);
#else
    (void)ring;
#endif
}

int treev_open_segment(struct treev_waiter waiter, const struct treev_nodes *nodes,
                       struct treev_cube node, int64_t capacity, struct treev_ring *ring,
                       struct treev_board *board, enum treev_staging *outcome)
{
    const int members = treev_width(node),
              me = treev_position(nodes, waiter.call->rank) - node.first;
    const size_t board_start =
        (treev_ring_bytes(members, capacity) / SMALLEST_PAGE + 1) * SMALLEST_PAGE;
    const size_t bytes = board_start + treev_board_bytes();
    struct invitation invitation = {.id = -1};
    char *memory = NULL;
    int error = me ? treev_receive(waiter, &invitation, sizeof invitation,
                                   treev_rank_at(nodes, node.first), TREEV_TAG_SET_UP, NULL)
                   : MPI_SUCCESS;
    if (atomic_fetch_add(&open_segments, 1) >= MAX_SEGMENTS)
        *outcome = TREEV_STAGE_TOO_MANY;
    else
        *outcome = me ? join(&invitation, bytes, &memory) : create(&invitation, bytes, &memory);
    for (int member = 1; !me && error == MPI_SUCCESS && member < members; member++)
        error = treev_send(waiter, &invitation, sizeof invitation,
                           treev_rank_at(nodes, node.first + member), TREEV_TAG_SET_UP);
    if (!memory) {
        atomic_fetch_sub(&open_segments, 1);
        return error;
    }
    *ring = treev_ring_attach(memory, attach(invitation.id), members, me, capacity);
    if (!ring->view)
        *outcome = TREEV_STAGE_NO_SPACE;
    if (*outcome == TREEV_STAGED) {
        *board =
            (struct treev_board){ring->memory + board_start, ring->view + board_start, members, 0};
        if (treev_flow_of(waiter.call->op) != TREEV_TO_ALL)
            map_cells(ring);
    }
    return error;
}
