#include "hooks.h"

#include "process.h"
#include "report.h"

bool treev_backend_takes(enum treev_op op)
{
    return treev_is_named(treev_settings(), op);
}

void treev_backend_exit(void)
{
    treev_write_report();
}
