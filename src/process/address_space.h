/* Counts what a process maps or keeps for its communicators, so that treev never takes more than a
 * fiftieth of `ulimit -v`. */
#ifndef TREEV_ADDRESS_SPACE_H
#define TREEV_ADDRESS_SPACE_H

#include <stdbool.h>
#include <stddef.h>

/* False, and nothing is counted, if that would be too much. */
bool treev_claim_address_space(size_t bytes);
void treev_release_address_space(size_t bytes);

#endif
