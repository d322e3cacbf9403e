/* The frame of the report, and where it goes. No MPI here, so the front can write one by itself. */
#ifndef TREEV_REPORT_FILE_H
#define TREEV_REPORT_FILE_H

#include "settings.h"

struct treev_report {
    const struct treev_settings *settings;
    int rank;
    const char *directory;          /* for a relative name; may be NULL */
    void (*print_calls)(FILE *out); /* NULL if there were none */
    unsigned ops_of_tools;          /* a bit for each operation that another PMPI tool has had */
    bool lacks_backend;             /* calls were made, and nothing could take them */
};

/* Does what TREEV_REPORT asks of this rank, which may be nothing. */
void treev_deliver_report(const struct treev_report *report);

#endif
