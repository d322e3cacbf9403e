#!/usr/bin/env bash
# A clone of the repository builds and installs.
# shellcheck source=tests/release/lib.sh
. "$(dirname "$0")/lib.sh"

[ -e "$source_dir/.git" ] || skip "this is no git checkout"
git clone -q "file://$source_dir" source
autoreconf -i source >/dev/null 2>&1
install_from source
[ -z "$(git -C source status --porcelain)" ] || fail "building leaves files that git sees"
use_installed
