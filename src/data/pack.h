/* Between the program's buffers and packed bytes. Where the buffers may be GPU memory, only MPI
 * touches them. */
#ifndef TREEV_PACK_H
#define TREEV_PACK_H

#include "call.h"
#include "gpu.h"

/* One for each communicator. */
struct treev_packer {
    MPI_Comm comm;  /* the program's */
    MPI_Comm quiet; /* one on which this rank can talk to itself, and whose errors are returned */
    enum treev_access access; /* in this call */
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

/* A communicator of this rank alone; MPI_COMM_NULL if there is none to be had. */
MPI_Comm treev_make_alone(MPI_Comm comm);

/* Packs or unpacks one run. */
int treev_convert(struct treev_packer *packer, const struct treev_buffer *buffer,
                  struct treev_run run, char *packed, bool pack);

/* A run that is packed or unpacked part by part. MPI cannot split an element, so one that lies in
 * two parts passes through `element`, which the caller frees in the end. */
struct treev_stream {
    const struct treev_buffer *buffer;
    struct treev_run run;
    bool packs;
    char *element;
};

/* The parts must come in order. */
int treev_convert_part(struct treev_packer *packer, struct treev_stream *stream, int64_t offset,
                       char *packed, int64_t bytes);

/* The root's own block, from one of its buffers to the other, which may overlap. */
void treev_copy_own(struct treev_packer *packer, struct treev_call *call,
                    const struct treev_buffer *from, const struct treev_buffer *to);

int treev_ask_mpi_to_verify(const struct treev_packer *packer, struct treev_buffer *buffer,
                            int blocks);

/* Makes a buffer of so many blocks ready to be converted. Returns what MPI finds wrong with its
 * address or type, such as an uncommitted one, and raises nothing. */
static inline int treev_verify(const struct treev_packer *packer, struct treev_buffer *buffer,
                               int blocks)
{
    buffer->is_bare = buffer->type.plain && packer->access == TREEV_BY_MEMCPY;
    return buffer->type.plain && buffer->base ? MPI_SUCCESS
                                              : treev_ask_mpi_to_verify(packer, buffer, blocks);
}

/* In integers, since the base may be MPI_BOTTOM. */
static inline char *treev_address_of(const struct treev_buffer *buffer, int64_t displ)
{
    return (char *)((uintptr_t)buffer->base + (uintptr_t)(displ * buffer->type.extent));
}

/* A block of treev's own, as if it were the program's. */
static inline struct treev_buffer treev_packed_buffer(const void *data, int64_t bytes)
{
    return (struct treev_buffer){data, {MPI_PACKED, true, 1, 1}, .count = bytes, .is_bare = true};
}

#endif
