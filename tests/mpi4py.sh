#!/usr/bin/env bash
# A Python script, whose MPI is loaded late; also with no back end for it.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

python=/usr/bin/python3
need $python
module=$($python -c 'from importlib.util import find_spec
print(find_spec("mpi4py.MPI").origin)') || skip "mpi4py is not installed"
uses_this_mpi "$module"

same_on_tree 6 $python "$programs/buffers_and_objects.py"
tree_ran report gatherv scatterv
expect report '^  (gatherv|scatterv) +tree +2 ' 2

cp "$front" libtreev.so
LD_PRELOAD=$PWD/libtreev.so launch 6 $python "$programs/buffers_and_objects.py" >out 2>errors
diff native.out out
expect errors '^treev: no back end' 1
