AC_PREREQ([2.70])
AC_INIT([treev], m4_esyscmd_s([sed -n 's/^#define TREEV_VERSION "\(.*\)"/\1/p' src/treev.h]))
AC_CONFIG_SRCDIR([src/treev.h])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_MACRO_DIRS([m4])
AM_INIT_AUTOMAKE([foreign subdir-objects -Wall -Wno-override])
AM_SILENT_RULES([yes])

TREEV_PLAIN_CC
AC_PROG_CC
AM_PROG_AR
m4_ifndef([LT_INIT], [m4_fatal([libtool is missing (on Debian: apt-get install libtool)])])
LT_INIT
AC_CHECK_HEADER([stdatomic.h], [], [AC_MSG_ERROR([treev needs a C11 compiler with stdatomic.h])])
AC_SEARCH_LIBS([dlopen], [dl])
AC_SEARCH_LIBS([pthread_mutex_trylock], [pthread])
for treev_function in dladdr1 makecontext; do
  AC_CHECK_FUNC([$treev_function], [],
    [AC_MSG_ERROR([treev needs glibc: this C library has no $treev_function])])
done

TREEV_MPI
AS_IF([test $treev_mpi = smpi && test "$enable_shared" = yes],
  [AC_MSG_ERROR([SimGrid cannot preload a library: add --disable-shared])])
AC_SUBST([MPI_NAME], [$treev_mpi])

# Only the tests use these, and they skip what is missing.
AC_ARG_VAR([MPIEXEC], [MPI launcher for the tests])
AC_ARG_VAR([MPIFC], [MPI Fortran compiler wrapper for the tests])
AC_ARG_VAR([MPICXX], [MPI C++ compiler wrapper for the tests])
TREEV_MPI_SIBLING([MPIEXEC], [mpiexec])
TREEV_MPI_SIBLING([MPIFC], [mpif90])
TREEV_MPI_SIBLING([MPICXX], [mpicxx])
treev_saved_CFLAGS=$CFLAGS
CFLAGS="$CFLAGS -fsanitize=address,undefined"
AC_CACHE_CHECK([for ASan and UBSan], [treev_cv_sanitizers],
  [AC_LINK_IFELSE([AC_LANG_PROGRAM], [treev_cv_sanitizers=yes], [treev_cv_sanitizers=no])])
CFLAGS=$treev_saved_CFLAGS

AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [treat compiler warnings as errors])])
WARNING_CFLAGS="-std=c11 -Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes"
AS_IF([test "$enable_werror" = yes], [WARNING_CFLAGS="$WARNING_CFLAGS -Werror"])
AC_SUBST([WARNING_CFLAGS])

AM_CONDITIONAL([SHARED], [test "$enable_shared" = yes])
AM_CONDITIONAL([MPICH], [test $treev_mpi = mpich])
AM_CONDITIONAL([STANDARD_ABI], [test $treev_mpi = abi])
AM_CONDITIONAL([OPENMPI], [test $treev_mpi = openmpi])
AM_CONDITIONAL([SIMULATED], [test $treev_mpi = smpi])
AM_CONDITIONAL([SANITIZERS], [test $treev_cv_sanitizers = yes])

AC_CONFIG_FILES([Makefile treev.pc tests/config.sh])
AC_OUTPUT
TREEV_NAME_MPI
