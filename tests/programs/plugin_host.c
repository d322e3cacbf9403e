/* Links no MPI, and runs the main function of a library that it opens with RTLD_LOCAL. */
#include <dlfcn.h>
#include <stddef.h>

int main(int argc, char **argv)
{
    void *const library = dlopen(argv[1], RTLD_NOW | RTLD_LOCAL);
    int (*const run)(int, char **) = library ? dlsym(library, "main") : NULL;
    return run ? run(argc, argv) : 1;
}
