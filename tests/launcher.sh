#!/usr/bin/env bash
# treev-run changes the environment and nothing else.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

run=$build/treev-run

exits_with() {
    local status=0
    "${@:2}" >out 2>errors || status=$?
    [ $status -eq "$1" ] || fail "status $status, not $1, from: ${*:2}"
}

exits_with 0 "$run" TREEV_MODE=off printf '[%s]' 'a b' '' --help TREEV_X=1 '*'
expect out '^\[a b\]\[\]\[--help\]\[TREEV_X=1\]\[\*\]$'
exits_with 0 env LD_PRELOAD=libm.so.6 "$run" TREEV_MODE=off TREEV_OPS='a b' -- env
expect out '^LD_PRELOAD=libm\.so\.6:/.*/libtreev\.so[.0-9]*$' 1
expect out '^TREEV_(MODE=off|OPS=a b)$' 2
exits_with 42 "$run" sh -c 'exit 42'
exits_with 143 timeout --preserve-status 0.2 "$run" sleep 10

exits_with 0 "$run" OMP_NUM_THREADS=1 _a=b=c printenv OMP_NUM_THREADS _a
expect out '^(1|b=c)$' 2

# A program in the working directory needs no ./, but one on the path comes first.
printf '#!/bin/sh\necho "mine $*"\n' | tee app a=b >true
chmod +x app a=b true
exits_with 0 "$run" app x=1
expect out '^mine x=1$'
exits_with 0 "$run" ./a=b
expect out '^mine $'
exits_with 0 "$run" true
expect out . 0

exits_with 127 "$run" missing
expect errors 'cannot run missing: No such file'
exits_with 127 "$run" ./missing
expect errors 'cannot run ./missing'
exits_with 126 "$run" /etc/passwd
exits_with 125 "$run" TREEV_MODE=off
expect errors 'no program given'
exits_with 125 "$run" --frobnicate
expect errors 'unknown option --frobnicate'

exits_with 0 "$run" --help
expect out '^Usage:'
exits_with 0 "$run" --version
expect out "^treev-run $VERSION\$"
exits_with 0 "$run" TREEV_MAX_BYTES=4k --settings
expect out '^TREEV_MAX_BYTES=4096$'
expect out '^TREEV_OPS=auto$'
expect out '^    default: ' 10

# The manual has every setting, with the default that the code has.
"$run" --settings | grep '^TREEV_' | while IFS='=' read -r name default; do
    expect "$source_dir/docs/settings.md" "^\| .$name. \| .$default. \|" 1
    expect "$source_dir/man/treev.7" "^\.BR $name \" \(default $default\)\"" 1
done
