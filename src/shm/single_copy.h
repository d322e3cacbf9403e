/* The single copy: a rank has the kernel copy its block straight into the root's buffer, or out of
 * it. Through a lane, the root's one core copies every byte of a call; this way all ranks copy at
 * once. It costs each a system call, in which the kernel pins the root's pages, and it keeps both
 * ranks in the call until the copy is done. So it pays only for large blocks.
 *
 * The kernel pins under one lock for each 2 MiB of the root's memory. Readers that pin at once
 * fight over that, so a reader waits until the one before it has pinned. It can see that: each
 * reader has the first word of its block land in shared memory, where the root has put that word's
 * complement.
 *
 * Yama, seccomp and PID namespaces can forbid the copy, at any time. Before a rank first copies to
 * or from another, it reads a word of known value there, so it never touches a wrong process. */
#ifndef TREEV_SINGLE_COPY_H
#define TREEV_SINGLE_COPY_H

#include "segment.h"

/* What a set-up has found. Where ranks differ, the later reason counts. */
enum treev_copying {
    TREEV_COPYING_ALLOWED,
    TREEV_COPYING_UNWANTED, /* on several nodes, or with a given TREEV_SHARED_BYTES */
    TREEV_COPYING_IN_VALGRIND,
    TREEV_COPYING_FORBIDDEN,
    TREEV_COPYING_APART /* the ranks are in separate PID namespaces */
};
enum { TREEV_COPYING_COUNT = TREEV_COPYING_APART + 1 };

/* For a reader that has nobody to wait for. */
enum { TREEV_FOLLOWS_NOBODY = -1 };

/* One member's side. It must not move once it is attached. */
struct treev_copier {
    struct treev_copiers *shared;
    int me;
    bool is_allowed;   /* by the set-up, on all members */
    bool *is_verified; /* for each member: its process id means that process here */
    uint64_t password; /* the word of known value */
};

size_t treev_copiers_bytes(int members);

/* The memory is zeroed, and so are the flags. `mark` is that of the segment. */
void treev_copier_attach(struct treev_copier *copier, char *memory, bool *is_verified, int me,
                         uint64_t mark);

/* Finds out whether this member can reach one that has attached. */
enum treev_copying treev_copier_probe(struct treev_copier *copier, int member);

/* The errno with which a copy has failed on any member, or 0. There are no more copies after it. */
int treev_copier_failure(const struct treev_copier *copier);

static inline bool treev_can_copy(const struct treev_copier *copier)
{
    return copier->is_allowed && !treev_copier_failure(copier);
}

/* Whether the readers of blocks that start here have to take turns. */
bool treev_share_a_lock(const void *block, const void *other);

/* For the root, before it offers a block to this reader. */
void treev_prepare_turn(const struct treev_copier *copier, int reader, const char *block);

/* For a reader that will not read, so that the next does not wait for it. */
void treev_pass_turn(const struct treev_copier *copier);

/* Between this process and the buffer of the member `root`. False if the copy has failed, and may
 * have been made in part. A block has at least 8 bytes. */
bool treev_write_straight(struct treev_copier *copier, int root, uintptr_t there, const char *here,
                          int64_t bytes);
bool treev_read_straight(struct treev_copier *copier, int root, uintptr_t there, char *here,
                         int64_t bytes, int follows);

#endif
