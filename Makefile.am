ACLOCAL_AMFLAGS = -I m4
AM_DISTCHECK_CONFIGURE_FLAGS = MPICC='$(MPICC)'

plain_cppflags = -D_GNU_SOURCE -I$(srcdir)/src -I$(srcdir)/pmpi
AM_CPPFLAGS = $(plain_cppflags) $(MPI_CPPFLAGS)
AM_CFLAGS = $(WARNING_CFLAGS)
ARFLAGS = cr
AR_FLAGS = cr
version_info = -version-info 0:0:0

pure_sources = src/shape.c src/shape.h src/tree.c src/tree.h src/parcel.c src/parcel.h \
	src/rule.c src/rule.h src/nodes.c src/nodes.h src/settings.c src/settings.h
# What every small call runs comes first, so that it shares few pages.
backend_sources = pmpi/backend/irregular.c src/dispatch.c src/dispatch.h src/route.c src/route.h \
	src/call.c src/call.h src/datatype.c src/datatype.h src/channel.c src/channel.h \
	src/pack.c src/pack.h src/transfer.c src/transfer.h src/gather.c src/gather.h \
	src/scatter.c src/scatter.h $(pure_sources) \
	src/collect.c src/collect.h src/launcher.h src/probe.c src/probe.h src/process.c src/process.h \
	src/regular.c src/regular.h src/report.c src/report.h src/greeting.c src/greeting.h \
	src/overlap.c src/overlap.h pmpi/backend/fortran.c pmpi/backend/regular.c \
	pmpi/libraries.c pmpi/libraries.h
static_sources = $(backend_sources) pmpi/backend/without_front.c

# libtreev.a is the back end itself. It is position independent, as SimGrid needs.
lib_LIBRARIES = libtreev.a
libtreev_a_SOURCES = $(static_sources)
libtreev_a_CFLAGS = $(AM_CFLAGS) -fPIC -fno-semantic-interposition

include_HEADERS = src/treev.h
pkgconfigdir = $(libdir)/pkgconfig
pkgconfig_DATA = treev.pc
dist_man_MANS = man/treev.7 man/treev-run.1 man/treev-bench.1

bin_PROGRAMS = treev-bench
treev_bench_SOURCES = src/bench/main.c src/bench/measure.c src/bench/measure.h \
	src/bench/options.c src/bench/options.h src/bench/problems.c src/bench/problems.h \
	src/bench/progress.c src/bench/progress.h src/bench/simulated.c src/bench/simulated.h \
	src/bench/table.c src/bench/table.h src/bench/tune.c src/bench/tune.h
treev_bench_CFLAGS = $(AM_CFLAGS) -fPIC
treev_bench_LDADD = libtreev.a -lm
# The linker flags make our MPI_ functions win over SimGrid's.
treev_bench_LINK = $(MPICC) $(CFLAGS) $(LDFLAGS) -Wl,-Bsymbolic-functions,-u,MPI_Gather -o $@

if SHARED
lib_LTLIBRARIES = libtreev.la
libtreev_la_SOURCES = pmpi/front/exports.c pmpi/front/entry.h pmpi/front/forward.c \
	pmpi/front/forward.h pmpi/front/target.c pmpi/front/target.h pmpi/front/callee.c \
	pmpi/front/callee.h pmpi/front/loader.c pmpi/front/loader.h pmpi/front/stand_ins.c \
	pmpi/front/stand_ins.h pmpi/front/start.c pmpi/front/start.h pmpi/libraries.c src/settings.c
libtreev_la_CPPFLAGS = $(plain_cppflags)
libtreev_la_CFLAGS = $(AM_CFLAGS) -shared
libtreev_la_LDFLAGS = -shared $(version_info) -Wl,--as-needed -Wl,-z,nodelete \
	-export-symbols-regex '^(MPI_|mpi_|treev_(gatherv|scatterv|collect|version)$$)'

backend_cflags = $(AM_CFLAGS) -shared -fno-semantic-interposition
backend_ldflags = -shared $(version_info) \
	-export-symbols-regex '^(MPI_|mpi_|treev_backend_|treev_(gatherv|scatterv|collect|version)$$)'
if OPENMPI
lib_LTLIBRARIES += libtreev-openmpi.la
libtreev_openmpi_la_SOURCES = $(backend_sources) pmpi/backend/for_front.c pmpi/backend_interface.h
libtreev_openmpi_la_CFLAGS = $(backend_cflags)
libtreev_openmpi_la_LDFLAGS = $(backend_ldflags)
libtreev_openmpi_la_LIBADD = $(MPI_LIBS)
else
lib_LTLIBRARIES += libtreev-mpich.la
libtreev_mpich_la_SOURCES = $(backend_sources) pmpi/backend/for_front.c pmpi/backend_interface.h
libtreev_mpich_la_CFLAGS = $(backend_cflags)
libtreev_mpich_la_LDFLAGS = $(backend_ldflags)
libtreev_mpich_la_LIBADD = $(MPI_LIBS)
endif

bin_PROGRAMS += treev-run
treev_run_SOURCES = src/treev-run.c src/settings.c
treev_run_CPPFLAGS = $(plain_cppflags) -DLIBDIR='"$(libdir)"' -DFRONT_NAME='"libtreev.so"'
treev_run_LDADD =
treev_run_LDFLAGS =
endif

# For scripts/measure; not installed.
EXTRA_PROGRAMS = src/bench/cpu-time src/bench/root-work
src_bench_cpu_time_LDADD = $(MPI_LIBS)
src_bench_cpu_time_LDFLAGS =
src_bench_root_work_LDADD = libtreev.a
src_bench_root_work_LDFLAGS =
CLEANFILES = $(EXTRA_PROGRAMS)

EXTRA_DIST = README.md LICENSE docs examples scripts .clang-format .clang-tidy .shellcheckrc .ci

include tests/tests.am
