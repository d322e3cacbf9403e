# TREEV_MPI: finds the MPI wrapper and takes its flags, so that the plain compiler can build the
# parts that must not link MPI. Sets MPICC, MPI_CPPFLAGS, MPI_LIBS, MPI_TAG and treev_mpi (mpich,
# openmpi, abi or smpi).
AC_DEFUN([TREEV_MPI], [
AC_ARG_VAR([MPICC], [MPI C compiler wrapper: mpicc.mpich (preferred), mpicc.openmpi, smpicc, ...])
AC_ARG_VAR([MPI_CPPFLAGS], [preprocessor flags for MPI, if the wrapper has no -show])
AC_ARG_VAR([MPI_LIBS], [linker flags for MPI, if the wrapper has no -show])
AC_CHECK_PROGS([MPICC], [mpicc.mpich mpicc])
AS_IF([test -z "$MPICC$MPI_LIBS"],
  [AC_MSG_ERROR([no MPI compiler wrapper found. Install an MPI (on Debian: apt-get install mpich
libmpich-dev), or name its wrapper with MPICC=...])])

treev_has_flags=$MPI_CPPFLAGS$MPI_LIBS
AS_IF([test -z "$treev_has_flags"], [
  AS_IF([treev_show=`$MPICC -show 2>&AS_MESSAGE_LOG_FD`], [],
    [treev_show=`$MPICC --cray-print-opts=all 2>&AS_MESSAGE_LOG_FD`], [],
    [AC_MSG_ERROR([cannot run '$MPICC -show'. Name a working wrapper with MPICC=..., or give its
flags in MPI_CPPFLAGS and MPI_LIBS.])])
  treev_operand_of=
  for treev_word in `AS_ECHO(["$treev_show"]) | tr -d '"'`; do
    AS_CASE([$treev_operand_of$treev_word],
      [-include|-Xlinker], [treev_operand_of="$treev_word "; continue],
      [-I/usr/include|-Wl,-z,*], [],
      [-I*], [MPI_CPPFLAGS="$MPI_CPPFLAGS -isystem ${treev_word@%:@-I}"],
      [-D*|-include*], [MPI_CPPFLAGS="$MPI_CPPFLAGS $treev_operand_of$treev_word"],
      [-L*|-l*|-Wl,*|-Xlinker*|-pthread], [MPI_LIBS="$MPI_LIBS $treev_operand_of$treev_word"])
    treev_operand_of=
  done])

treev_saved_CPPFLAGS=$CPPFLAGS treev_saved_LIBS=$LIBS
CPPFLAGS="$CPPFLAGS $MPI_CPPFLAGS" LIBS="$MPI_LIBS $LIBS"
AC_CHECK_HEADER([mpi.h], [],
  [AC_MSG_ERROR([$MPICC has no usable mpi.h. Install its development package (on Debian:
libmpich-dev, libopenmpi-dev or libsimgrid-dev).])])
AC_CHECK_DECL([SMPI_H], [treev_mpi=smpi],
  [AC_CHECK_DECL([OPEN_MPI], [treev_mpi=openmpi],
    [AC_CHECK_DECL([MPI_ABI_VERSION], [treev_mpi=abi], [treev_mpi=mpich], [@%:@include <mpi.h>])],
    [@%:@include <mpi.h>])],
  [@%:@include <mpi.h>])
AS_IF([test $treev_mpi != smpi], [
  AC_CHECK_FUNC([PMPI_Iallreduce], [],
    [AC_MSG_ERROR([cannot link an MPI-3 profiling interface with:$MPI_LIBS])])
  AC_CHECK_FUNCS([PMPI_Gatherv_c PMPI_Comm_idup_with_info])])
AC_COMPILE_IFELSE([AC_LANG_PROGRAM([@%:@include <mpi.h>], [_Static_assert(sizeof(MPI_Fint) > sizeof(int), "")])],
  [AC_DEFINE([WIDE_FORTRAN_INTEGERS], [1], [Define if MPI_Fint is wider than int.])])
dnl Tells this MPI from others of its kind: by where it is, and by the versions in its header.
MPI_TAG=`{ command -v "$MPICC"; AS_ECHO(["$MPI_CPPFLAGS $MPI_LIBS"])
  AS_ECHO(["@%:@include <mpi.h>"]) | $CC $CPPFLAGS -E -dM - | grep 'MPI.*VERSION' | sort; } | cksum | sed 's/ .*//'`
AC_SUBST([MPI_TAG])
dnl Some wrappers leave it to a module to make their library findable. treev-bench must start without.
for treev_word in $MPI_LIBS; do
  AS_CASE([$treev_word], [-L/lib*|-L/usr/lib|-L/usr/lib64|-L/usr/lib/*-linux-gnu], [],
    [-L/*], [MPI_LIBS="$MPI_LIBS -Wl,-rpath,${treev_word@%:@-L}"])
done
treev_mpi_name=`$CC $CPPFLAGS -E -P - <<'END' | sed -n 's/^treev_is //p' | tr -d '"' | sed 's/ *[[.]] */./g'
@%:@include <mpi.h>
@%:@if defined SMPI_H
treev_is SimGrid
@%:@elif defined OPEN_MPI
treev_is Open MPI OMPI_MAJOR_VERSION . OMPI_MINOR_VERSION . OMPI_RELEASE_VERSION
@%:@elif defined I_MPI_VERSION
treev_is Intel MPI I_MPI_VERSION
@%:@elif defined MVAPICH_VERSION
treev_is "MVAPICH" MVAPICH_VERSION
@%:@elif defined MPICH_VERSION
treev_is "MPICH" MPICH_VERSION
@%:@else
treev_is the standard ABI
@%:@endif
END
`
CPPFLAGS=$treev_saved_CPPFLAGS LIBS=$treev_saved_LIBS
])

# TREEV_NAME_MPI: the last words of configure. A program gets treev only if its MPI has a back end.
AC_DEFUN([TREEV_NAME_MPI], [
treev_wrapper=`set -- $MPICC; command -v "$[]1"`
treev_wrapper_on_path=`command -v mpicc`
AS_IF([test -n "$treev_has_flags"],
  [AC_MSG_NOTICE([treev will be built with the headers of $treev_mpi_name, for the MPI in $MPI_LIBS])],
  [AC_MSG_NOTICE([treev will be built for $treev_mpi_name, through $treev_wrapper])])
AS_IF([test $treev_mpi != smpi && treev_show=`mpicc -show 2>/dev/null | tr -d '"'` && test -n "$treev_show"], [
  for treev_word in $MPI_LIBS; do
    AS_CASE([" $treev_show "], [*" $treev_word "*], [],
      [AS_CASE([$treev_word], [-L*|-l*], [
        AC_MSG_WARN([the mpicc on your path, $treev_wrapper_on_path, is another MPI's.
To serve the programs that it builds, configure with MPICC=mpicc.])
        break])])
  done])
])

# TREEV_MPI_SIBLING(VARIABLE, NAME): the program NAME of the same MPI as MPICC. With several MPIs
# installed, the plain name may belong to another.
AC_DEFUN([TREEV_MPI_SIBLING], [
AS_IF([test -z "$$1"], [
  treev_sibling=`AS_ECHO(["$MPICC"]) | sed 's|mpicc\(@<:@^/@:>@*\)$|$2\1|'`
  AS_IF([test "$treev_sibling" != "$MPICC" && command -v "$treev_sibling" >/dev/null],
    [$1=$treev_sibling])])
])

# TREEV_PLAIN_CC: a wrapper given as CC would link its MPI into everything. It becomes MPICC, and CC
# the compiler behind it.
AC_DEFUN([TREEV_PLAIN_CC], [
AS_IF([test -n "$CC" && treev_show=`$CC -show 2>/dev/null`], [
  AS_CASE([$treev_show], [*-lmpi*], [
    : "${MPICC:=$CC}"
    CC=`AS_ECHO(["$treev_show"]) | sed 's/ -.*//'`])])
])
