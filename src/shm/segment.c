/* System V memory takes no room in /dev/shm, no file descriptor and no context id. A segment is
 * marked for removal at once, after which Linux still lets the node's other ranks attach it. Its
 * invitation is at its end, where it shows that the id means the same memory to both. */
#include "segment.h"

#include "process/address_space.h"

#include <limits.h>
#include <sys/mman.h>
#include <sys/shm.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

static size_t with_invitation(size_t bytes)
{
    return (size_t)treev_round_up((int64_t)(bytes + sizeof(struct treev_invitation)),
                                  getpagesize());
}

static struct treev_invitation *invitation_in(const struct treev_segment *segment)
{
    return (struct treev_invitation *)(segment->memory + segment->bytes) - 1;
}

static bool map(struct treev_segment *segment, size_t bytes, int id)
{
    if (!treev_claim_address_space(bytes))
        return false;
    char *const memory = shmat(id, NULL, 0);
    if ((intptr_t)memory == -1) {
        treev_release_address_space(bytes);
        return false;
    }
    *segment = (struct treev_segment){memory, bytes};
    return true;
}

enum treev_sharing treev_create_segment(struct treev_segment *segment, size_t bytes,
                                        struct treev_invitation *invitation)
{
    struct timespec now;
    const int id = shmget(IPC_PRIVATE, with_invitation(bytes), S_IRUSR | S_IWUSR);
    if (id < 0)
        return TREEV_SHARING_NO_SPACE;
    const bool is_mapped = map(segment, with_invitation(bytes), id);
    shmctl(id, IPC_RMID, NULL);
    if (!is_mapped)
        return TREEV_SHARING_NO_SPACE;
    clock_gettime(CLOCK_MONOTONIC, &now);
    *invitation = (struct treev_invitation){id, (uint64_t)getpid() << 32 | (uint64_t)now.tv_nsec};
    *invitation_in(segment) = *invitation;
    return TREEV_SHARED;
}

enum treev_sharing treev_attach_segment(struct treev_segment *segment, size_t bytes,
                                        struct treev_invitation invitation)
{
    struct shmid_ds status;
    if (!invitation.mark)
        return TREEV_SHARING_NO_SPACE;
    if (shmctl((int)invitation.id, IPC_STAT, &status) != 0 ||
        status.shm_segsz != with_invitation(bytes) || status.shm_perm.cuid != geteuid())
        return TREEV_SHARING_APART;
    if (!map(segment, with_invitation(bytes), (int)invitation.id))
        return TREEV_SHARING_NO_SPACE;
    return invitation_in(segment)->mark == invitation.mark ? TREEV_SHARED : TREEV_SHARING_APART;
}

/* Not shmdt, which MVAPICH2's registration cache does not see. It would send the old pages in place
 * of those of a later segment at this address. */
void treev_close_segment(struct treev_segment *segment)
{
    if (segment->memory)
        munmap(segment->memory, segment->bytes);
    treev_release_address_space(segment->bytes);
    *segment = (struct treev_segment){NULL, 0};
}

/* The policy holds for the segment, whoever touches a page first. Touching them all now would cost
 * more than the rest of a set-up. */
void treev_keep_pages_near(char *first, size_t bytes)
{
    enum { PREFERRED = 1, BITS = sizeof(unsigned long) * CHAR_BIT, MOST_NODES = 1024 };
    const size_t into_page = (uintptr_t)first % (size_t)getpagesize();
    unsigned long nodes[MOST_NODES / BITS] = {0};
    unsigned core = 0, node = 0;
    if (syscall(SYS_getcpu, &core, &node, NULL) != 0 || node >= MOST_NODES)
        return;
    nodes[node / BITS] = 1UL << node % BITS;
    syscall(SYS_mbind, first - into_page, bytes, PREFERRED, nodes, MOST_NODES + 1, 0);
}
