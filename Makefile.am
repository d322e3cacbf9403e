ACLOCAL_AMFLAGS = -I m4
AM_DISTCHECK_CONFIGURE_FLAGS = MPICC='$(MPICC)'

plain_cppflags = -D_GNU_SOURCE -I$(srcdir)/src -I$(srcdir)/pmpi
AM_CPPFLAGS = $(plain_cppflags) $(MPI_CPPFLAGS)
AM_CFLAGS = $(WARNING_CFLAGS)
ARFLAGS = cr
AR_FLAGS = cr
version_info = -version-info 0:0:0

# The layers, from the bottom up. The first two lists need no MPI.
settings_sources = src/base/nanoseconds.c src/base/operations.c src/job/launcher.c src/job/say.c \
	src/settings/settings.c src/settings/values.c
pure_sources = $(settings_sources) src/topology/nodes.c \
	src/tree/parcel.c src/tree/shape.c src/tree/tree.c \
	src/rule/clock.c src/rule/schedule.c src/rule/stopwatch.c src/rule/thresholds.c \
	src/shm/board.c src/shm/lanes.c src/shm/segment.c src/shm/single_copy.c \
	src/process/address_space.c src/process/loaded.c
backend_sources = $(pure_sources) \
	src/process/mpi_library.c src/process/process.c src/process/stack.c \
	src/gpu/cuda.c src/gpu/drivers.c src/gpu/rocm.c \
	src/buffer/buffer.c src/buffer/datatype.c src/buffer/span.c \
	src/call/arguments.c src/call/errors.c src/call/own_block.c src/call/pack.c \
	src/wait/alarm.c src/wait/combine.c src/wait/messages.c src/wait/progress.c src/wait/wait.c \
	src/node/allgather.c src/node/gather.c src/node/node.c src/node/scatter.c src/node/transfer.c \
	src/net/allgather.c src/net/exchange.c src/net/gather.c src/net/scatter.c src/net/set_up.c \
	src/comm/greeting.c src/comm/membership.c src/comm/state.c src/comm/team.c \
	src/ops/allgather.c src/ops/collect.c src/ops/gather.c src/ops/native.c src/ops/scatter.c \
	src/ops/stages.c src/report/calls.c src/report/frame.c \
	src/route/agreement.c src/route/life.c src/route/route.c \
	pmpi/common/libraries.c pmpi/backend/c_calls.c pmpi/backend/fortran_calls.c \
	pmpi/backend/layered_calls.c
static_sources = $(backend_sources) pmpi/backend/without_front.c

# libtreev.a is the back end itself. It is position independent, as SimGrid needs.
lib_LIBRARIES = libtreev.a
libtreev_a_SOURCES = $(static_sources)
libtreev_a_CFLAGS = $(AM_CFLAGS) -fPIC -fno-semantic-interposition

include_HEADERS = src/treev.h
pkgconfigdir = $(libdir)/pkgconfig
pkgconfig_DATA = treev.pc
dist_man_MANS = man/treev.7 man/treev-run.1 man/treev-bench.1
nobase_dist_doc_DATA = README.md NEWS LICENSE docs/administration.md docs/algorithm.md docs/api.md \
	docs/code.md docs/compatibility.md docs/performance.md docs/protocol.md docs/routing.md \
	docs/settings.md docs/will-it-help.md docs/ranks.png docs/real.png docs/sizes.png docs/tree.png \
	examples/batches.c examples/descent.py examples/fields.py examples/spikes.py \
	examples/task-prolog.sh examples/tracers.c examples/word_count.c

bin_PROGRAMS = treev-bench
treev_bench_SOURCES = src/tools/bench/main.c src/tools/bench/measure.c \
	src/tools/bench/options.c src/tools/bench/problems.c \
	src/tools/bench/progress.c src/tools/bench/simulated.c \
	src/tools/bench/loops.c src/tools/bench/trial.c src/tools/bench/table.c src/tools/bench/tune.c
treev_bench_CFLAGS = $(AM_CFLAGS) -fPIC
if SIMULATED
treev_bench_LDADD = libtreev.a -lm
# The linker flags make our MPI_ functions win over SimGrid's.
treev_bench_LINK = $(MPICC) $(CFLAGS) $(LDFLAGS) -Wl,-Bsymbolic-functions,-u,MPI_Gather -o $@
else
treev_bench_LDADD = libtreev.a $(MPI_LIBS) -lm
treev_bench_LINK = $(CC) $(CFLAGS) $(LDFLAGS) -o $@
endif

if SHARED
lib_LTLIBRARIES = libtreev.la
libtreev_la_SOURCES = pmpi/front/exports.c pmpi/front/forward.c \
	pmpi/front/target.c pmpi/front/callee.c \
	pmpi/front/loader.c pmpi/front/fitting.c pmpi/front/stand_ins.c \
	pmpi/front/start.c pmpi/front/prolog.c pmpi/front/finish.c pmpi/common/libraries.c \
	$(settings_sources) src/report/frame.c
libtreev_la_CPPFLAGS = $(plain_cppflags)
libtreev_la_CFLAGS = $(AM_CFLAGS) -shared -fvisibility=hidden
libtreev_la_LDFLAGS = -shared $(version_info) -Wl,--as-needed -Wl,-z,nodelete \
	-Wl,--version-script=$(srcdir)/pmpi/front/versions.map

# A compiler that adds an MPI by itself could undo --as-needed.
all-local: libtreev.la
	@! $(OBJDUMP) -p .libs/libtreev.so | grep -E 'NEEDED +lib(mpi|pmpi)' || { rm -f libtreev.la; \
	    echo "libtreev.so must not link an MPI: give a plain compiler as CC, and keep MPI out of LIBS" >&2; \
	    exit 1; }

noinst_LTLIBRARIES = libbackend.la
libbackend_la_SOURCES = $(backend_sources) pmpi/backend/for_front.c
libbackend_la_CFLAGS = $(AM_CFLAGS) -shared -fno-semantic-interposition
libbackend_la_LDFLAGS =

# The release is in the file's name, so that builds for any number of MPIs share one folder.
backend_ldflags = -shared $(version_info) -release $(VERSION)-$(MPI_TAG) \
	-export-symbols-regex '^(MPI_|mpi_|treev_backend_|treev_(gatherv|scatterv|collect|version)$$)'
if OPENMPI
lib_LTLIBRARIES += libtreev-openmpi.la
libtreev_openmpi_la_SOURCES =
libtreev_openmpi_la_LDFLAGS = $(backend_ldflags)
libtreev_openmpi_la_LIBADD = libbackend.la $(MPI_LIBS)
endif
if STANDARD_ABI
lib_LTLIBRARIES += libtreev-abi.la
libtreev_abi_la_SOURCES =
libtreev_abi_la_LDFLAGS = $(backend_ldflags)
libtreev_abi_la_LIBADD = libbackend.la $(MPI_LIBS)
endif
if MPICH
lib_LTLIBRARIES += libtreev-mpich.la libtreev-mpichabi.la
libtreev_mpich_la_SOURCES =
libtreev_mpich_la_LDFLAGS = $(backend_ldflags)
libtreev_mpich_la_LIBADD = libbackend.la $(MPI_LIBS)
# For MPICH's ABI under any soname: it names no MPI library, and the front binds it.
libtreev_mpichabi_la_SOURCES =
libtreev_mpichabi_la_LDFLAGS = $(backend_ldflags) -Wl,-z,lazy
libtreev_mpichabi_la_LIBADD = libbackend.la
endif

bin_PROGRAMS += treev-run
treev_run_SOURCES = src/tools/treev-run.c $(settings_sources)
treev_run_CPPFLAGS = $(plain_cppflags) -DLIBDIR='"$(libdir)"' -DFRONT_NAME='"libtreev.so"'
treev_run_LDADD =
treev_run_LDFLAGS =
endif

noinst_HEADERS = pmpi/backend/parameters.h pmpi/common/backend_interface.h \
	pmpi/common/libraries.h pmpi/front/front.h src/base/arithmetic.h src/base/block.h \
	src/base/compiler.h src/base/nanoseconds.h src/base/operations.h src/buffer/buffer.h \
	src/buffer/datatype.h src/buffer/span.h src/call/arguments.h src/call/call.h src/call/errors.h \
	src/call/own_block.h src/call/pack.h src/call/tags.h \
	src/call/usual.h src/comm/greeting.h src/comm/membership.h \
	src/comm/state.h src/comm/team.h src/gpu/drivers.h src/gpu/gpu.h src/job/launcher.h \
	src/job/say.h src/net/exchange.h src/net/net.h src/node/allgather.h src/node/gather.h \
	src/node/node.h src/node/scatter.h src/node/short_path.h src/node/transfer.h src/ops/collect.h \
	src/ops/ops.h src/ops/stages.h src/process/address_space.h src/process/loaded.h \
	src/process/mpi_library.h src/process/process.h src/process/stack.h src/report/calls.h \
	src/report/frame.h src/route/agreement.h src/route/count.h src/route/life.h src/route/route.h \
	src/rule/clock.h src/rule/reason.h src/rule/schedule.h src/rule/stopwatch.h \
	src/rule/thresholds.h src/settings/settings.h src/settings/values.h src/shm/board.h \
	src/shm/lanes.h src/shm/segment.h src/shm/single_copy.h src/tools/bench/loops.h \
	src/tools/bench/measure.h src/tools/bench/options.h src/tools/bench/problems.h \
	src/tools/bench/progress.h src/tools/bench/simulated.h src/tools/bench/table.h \
	src/tools/bench/trial.h src/tools/bench/tune.h src/topology/nodes.h src/tree/tree.h \
	src/wait/alarm.h src/wait/combine.h src/wait/messages.h src/wait/progress.h src/wait/wait.h

EXTRA_DIST = pmpi/front/versions.map \
	docs/tree.dot scripts .clang-format .clang-tidy .shellcheckrc .ci

# Builds for several MPIs share a prefix. Each takes its own back end away, and the last one the files
# that they share, whose version is that of the last to be installed.
uninstall:
	@$(SHELL) $(srcdir)/scripts/remove-backend '$(DESTDIR)$(libdir)' $(VERSION)-$(MPI_TAG)
	@version=$$(sed -n 's/^Version: //p' '$(DESTDIR)$(pkgconfigdir)/treev.pc' 2>/dev/null); \
	set -- '$(DESTDIR)$(libdir)'/libtreev-*-"$$version"-*.so*; \
	if test -e "$$1"; then echo "The shared files stay, for $$1"; \
	else $(MAKE) $(AM_MAKEFLAGS) uninstall-am; fi

include tests/tests.am
