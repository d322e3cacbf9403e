/* What the front and a back end of the same version ask of each other, beyond the calls. */
#ifndef TREEV_BACKEND_INTERFACE_H
#define TREEV_BACKEND_INTERFACE_H

#include <stdbool.h>
#include <stdint.h>

struct treev_backend_interface {
    /* Tells the back end its own file, and what the front saw before it was loaded. */
    void (*start)(const char *path, const char *first_directory, int64_t start_time);
    /* Takes the first argument of a call to MPI_Comm_idup. */
    void (*notice_idup)(void *comm, bool from_fortran);
    /* Whether a value, which may be anything, is a communicator of this MPI. */
    bool (*is_communicator)(const void *value);
    void (*write_report)(unsigned ops_of_tools);
};

extern const struct treev_backend_interface treev_backend_interface;

#endif
