/* Not an MPI window, which would take a context id and synchronise when it is freed. The file has a
 * name only during the set-up. */
#include "segment.h"

#include "data/process.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MAX_SEGMENTS = 16, SMALLEST_PAGE = 4096 };

static atomic_int open_segments;

void treev_close_segment(struct treev_segment *segment)
{
    if (!segment->ring.memory)
        return;
    munmap(segment->ring.memory, segment->bytes);
    segment->ring.memory = NULL;
    atomic_fetch_sub(&open_segments, 1);
}

/* Otherwise a full /dev/shm would give SIGBUS at the first touch. */
static bool reserve(int file, size_t first, size_t end)
{
    int error = 0;
    do
        error = posix_fallocate(file, (off_t)first, (off_t)(end - first));
    while (error == EINTR);
    return !error;
}

static bool is_private(int file)
{
    struct stat status;
    return fstat(file, &status) == 0 && status.st_uid == geteuid() &&
           !(status.st_mode & (S_IRWXG | S_IRWXO));
}

/* Each rank reserves its own part, and the first page. */
static void *map(const char *name, size_t bytes, int member, int members)
{
    const size_t first = bytes * (size_t)member / (size_t)members,
                 end = bytes * ((size_t)member + 1) / (size_t)members;
    struct rlimit limit;
    if (getrlimit(RLIMIT_FSIZE, &limit) != 0 || limit.rlim_cur < bytes) /* SIGXFSZ would end us */
        return NULL;
    const int file = shm_open(name, O_RDWR | O_CREAT, S_IRUSR | S_IWUSR);
    if (file < 0)
        return NULL;
    void *const memory =
        is_private(file) && reserve(file, 0, SMALLEST_PAGE) && reserve(file, first, end)
            ? mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0)
            : MAP_FAILED;
    close(file);
    return memory == MAP_FAILED ? NULL : memory;
}

static enum treev_staging attach(struct treev_segment *segment, const char *name, int member,
                                 int members, int64_t capacity)
{
    const bool allowed = atomic_fetch_add(&open_segments, 1) < MAX_SEGMENTS;
    segment->bytes = treev_ring_bytes(members, capacity);
    void *const memory = allowed ? map(name, segment->bytes, member, members) : NULL;
    if (!memory) {
        atomic_fetch_sub(&open_segments, 1);
        return allowed ? TREEV_STAGE_NO_SPACE : TREEV_STAGE_TOO_MANY;
    }
    segment->ring = treev_ring_attach(memory, members, member, capacity);
    return TREEV_STAGED;
}

static enum treev_staging worst_of_all(enum treev_staging here, MPI_Comm comm)
{
    int mine = (int)here, worst = TREEV_STAGE_NO_SPACE;
    PMPI_Allreduce(&mine, &worst, 1, MPI_INT, MPI_MAX, comm);
    return (enum treev_staging)worst;
}

enum treev_staging treev_open_segment(struct treev_segment *segment, MPI_Comm comm,
                                      struct treev_cube node, int me, int64_t capacity)
{
    const int saved_errno = errno;
    char name[64];
    uint64_t nonce = 0;
    if (getrandom(&nonce, sizeof nonce, GRND_NONBLOCK) != sizeof nonce)
        nonce = (uint64_t)treev_nanoseconds() * 1000003 + (uint64_t)getpid();
    PMPI_Bcast(&nonce, 1, MPI_UINT64_T, 0, comm);
    snprintf(name, sizeof name, "/treev-%016" PRIx64 "-%d", nonce, node.first);

    enum treev_staging outcome =
        worst_of_all(attach(segment, name, me - node.first, treev_width(node), capacity), comm);
    shm_unlink(name);
    if (outcome == TREEV_STAGED) {
        const bool shared = treev_ring_is_complete(&segment->ring);
        /* A page fault costs more than a whole call. */
        for (size_t at = SMALLEST_PAGE; shared && at < segment->bytes; at += SMALLEST_PAGE)
            (void)*(volatile char *)(segment->ring.memory + at);
        outcome = worst_of_all(shared ? TREEV_STAGED : TREEV_STAGE_NOT_SHARED, comm);
    }
    if (outcome != TREEV_STAGED)
        treev_close_segment(segment);
    errno = saved_errno;
    return outcome;
}
