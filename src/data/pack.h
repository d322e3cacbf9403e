/* Between the program's buffers and packed bytes. Where the buffers may be GPU memory, only MPI
 * touches them. */
#ifndef TREEV_PACK_H
#define TREEV_PACK_H

#include "call.h"

struct treev_packer {
    MPI_Comm comm; /* a private one, */
    int rank, tag; /* for messages to itself */
    bool host_memory_only;
};

/* Adjacent blocks: where they start, how much has room there, and how much after that has not. */
struct treev_run {
    int64_t displ, bytes, excess;
};

/* Memory as an MPI call takes it. */
struct treev_span {
    void *address;
    int count;
    MPI_Datatype type;
    bool temporary; /* the type is ours, for a count beyond int */
};

struct treev_span treev_packed_span(const void *data, int64_t bytes);
void treev_free_span(struct treev_span *span);
struct treev_span treev_span_of(const struct treev_buffer *buffer, struct treev_run run);

/* Frees both spans. */
int treev_send_to_self(const struct treev_packer *packer, struct treev_span from,
                       struct treev_span to);

/* Packs or unpacks one run. */
int treev_convert(const struct treev_packer *packer, const struct treev_buffer *buffer,
                  struct treev_run run, char *packed, bool pack);

int treev_ask_mpi_to_verify(const struct treev_packer *packer, const struct treev_buffer *buffer,
                            int blocks);

/* What MPI finds wrong with a buffer's address or type, such as an uncommitted one. */
static inline int treev_verify(const struct treev_packer *packer, const struct treev_buffer *buffer,
                               int blocks)
{
    return buffer->type.plain && buffer->base ? MPI_SUCCESS
                                              : treev_ask_mpi_to_verify(packer, buffer, blocks);
}

/* In integers, since the base may be MPI_BOTTOM. */
static inline void *treev_address_of(const struct treev_buffer *buffer, struct treev_run run)
{
    return (void *)((uintptr_t)buffer->base + (uintptr_t)(run.displ * buffer->type.extent));
}

static inline bool treev_is_host_bytes(const struct treev_packer *packer,
                                       const struct treev_buffer *buffer)
{
    return buffer->type.plain && packer->host_memory_only;
}

#endif
