/* Memory as an MPI call takes it. */
#ifndef TREEV_SPAN_H
#define TREEV_SPAN_H

#include "buffer.h"

struct treev_span {
    void *address;
    int count;
    MPI_Datatype type;
    bool has_own_type; /* treev has made it, as for a count beyond int */
};

struct treev_span treev_packed_span(const void *data, int64_t bytes);

/* The last element may be partly filled. */
struct treev_span treev_span_of(const struct treev_buffer *buffer, int64_t displ, int64_t bytes);

/* Makes two spans one element of a new type, and frees them. */
struct treev_span treev_join_spans(struct treev_span first, struct treev_span second);

void treev_free_span(struct treev_span *span);

#endif
