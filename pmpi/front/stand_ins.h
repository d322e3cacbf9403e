/* Some programs test for a function by a weak symbol, and then find ours; and a static MPI gives a
 * program only the functions that we do not. So each name works through the plain C call. */
#ifndef TREEV_STAND_INS_H
#define TREEV_STAND_INS_H

#include "entry.h"

treev_stand_in treev_large_counts, treev_from_fortran;
treev_stand_in treev_idup_without_info, treev_idup_from_fortran;

#endif
