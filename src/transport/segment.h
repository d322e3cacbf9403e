/* Gives each node's ranks a ring in shared memory, or tells all ranks why there is none. */
#ifndef TREEV_SEGMENT_H
#define TREEV_SEGMENT_H

#include "settings/settings.h"
#include "tree/ring.h"
#include "tree/shape.h"

#include <mpi.h>

/* Where ranks differ, the later reason counts. */
enum treev_staging {
    TREEV_STAGED,
    TREEV_STAGE_SWITCHED_OFF,
    TREEV_STAGE_SIMULATED,
    TREEV_STAGE_NEEDLESS,
    TREEV_STAGE_NOT_SHARED,
    TREEV_STAGE_NO_SPACE,
    TREEV_STAGE_TOO_MANY
};
enum { TREEV_STAGING_COUNT = TREEV_STAGE_TOO_MANY + 1 };

struct treev_segment {
    struct treev_ring ring; /* its memory is NULL if there is none */
    size_t bytes;
};

/* Collective. `me` is a position in `node`. */
enum treev_staging treev_open_segment(struct treev_segment *segment, MPI_Comm comm,
                                      struct treev_cube node, int me, int64_t capacity);

/* Waits for nobody: the memory lasts while any rank has it mapped. */
void treev_close_segment(struct treev_segment *segment);

#endif
