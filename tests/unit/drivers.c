/* Which memory counts as a device's. The arguments are the error of a driver without devices, and
 * the files of a mock; see programs/kinds_driver.c. No real GPU is used. */
#include "../check.h"
#include "../programs/kinds_driver.h"
#include "gpu/gpu.h"

#include <dlfcn.h>
#include <pthread.h>
#include <stdatomic.h>

static atomic_bool is_loaded;

/* Threads that come at once must all find the driver, while one of them is still binding it. */
static void *ask(void *unused)
{
    while (!is_loaded)
        treev_has_gpu_driver();
    for (uintptr_t kind = PLAIN; kind < KINDS; kind++)
        CHECK(treev_has_gpu_driver() && treev_is_on_device((void *)kind) == (kind >= DEVICE));
    return unused;
}

static void set_error(char **files, int error)
{
    for (; *files; files++)
        *(int *)dlsym(dlopen(*files, RTLD_NOW), "mock_error") = error;
}

int main(int argc, char **argv)
{
    pthread_t threads[4];
    CHECK(argc > 2 && !treev_has_gpu_driver());
    for (int i = 0; i < LENGTH(threads); i++)
        CHECK(pthread_create(&threads[i], NULL, ask, NULL) == 0);
    set_error(argv + 2, 0);
    is_loaded = true;
    for (int i = 0; i < LENGTH(threads); i++)
        pthread_join(threads[i], NULL);

    set_error(argv + 2, (int)strtol(argv[1], NULL, 0));
    for (uintptr_t kind = PLAIN; kind < KINDS; kind++)
        CHECK(!treev_is_on_device((void *)kind));
    set_error(argv + 2, 999); /* an answer that treev does not know */
    CHECK(treev_is_on_device((void *)PLAIN));
    return 0;
}
