/* Finds the MPI that the program has loaded, and the back end that was built for it. */
#ifndef TREEV_LOADER_H
#define TREEV_LOADER_H

/* The definition that the program would use without us, in an RTLD_LOCAL library too; or NULL. */
void *treev_find_next(const char *symbol);

/* A handle for dlsym. NULL if there is none, which the first call tells the user. */
void *treev_backend(void);

#endif
