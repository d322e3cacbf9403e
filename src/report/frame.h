/* The frame of the report, and where it goes. The front can write one by itself. */
#ifndef TREEV_FRAME_H
#define TREEV_FRAME_H

#include "job/launcher.h"
#include "settings/settings.h"

struct treev_report {
    const struct treev_settings *settings;
    struct treev_job job;
    const char *mpi_version;        /* the text of MPI_Get_library_version */
    const char *backend;            /* which, or why there is none */
    const char *directory;          /* for a relative name; may be NULL */
    void (*print_calls)(FILE *out); /* NULL if there were none */
    unsigned ops_of_tools;          /* a bit for each operation that another PMPI tool has had */
    bool lacks_backend;             /* calls were made, and nothing could take them */
};

/* Does what TREEV_REPORT asks of this rank, which may be nothing. */
void treev_deliver_report(const struct treev_report *report);

#endif
