# shellcheck shell=bash
# SPDX-License-Identifier: MIT
# The kernel's own KASAN suite, for the areas that run it. Source this after harness.sh.

# fetch_suite DIR [OPTION]: make DIR the suite's Kbuild folder, for generic KASAN or else for
# CONFIG_KASAN_HW_TAGS or CONFIG_KASAN_SW_TAGS. Each needs a DIR with a name of its own.
fetch_suite() {
	local tarball=/usr/src/linux-source-6.12.tar.xz kept=$E2E_WORK/kasan_test_c stamp lock
	stamp=$(stat -c '%s %Y' "$tarball") || return
	mkdir -p "$1" "$kept"
	cp -Rp "$E2E_ROOT/tests/e2e/kasan_suite/." "$1"
	[ $# = 1 ] || grep -qs "$2" "$1/mode.h" || echo "#define $2 1" >"$1/mode.h"

	# Unpacking takes a while, so the file is kept for as long as the package stays the same.
	exec {lock}>"$kept/lock"
	flock "$lock"
	if [ "$(cat "$kept/package" 2>/dev/null)" != "$stamp" ]; then
		tar -xOf "$tarball" --occurrence linux-source-6.12/mm/kasan/kasan_test_c.c \
			>"$kept/kasan_test_c.c" && echo "$stamp" >"$kept/package"
	fi
	exec {lock}>&-
	[ "$(cat "$kept/package")" = "$stamp" ] && cp -p "$kept/kasan_test_c.c" "$1"
}

# suite_cases DIR [CASE...]: print the names of the suite's cases, but for those given.
suite_cases() {
	sed -n 's/^\tKUNIT_CASE(\(.*\)),$/\1/p' "$1/kasan_test_c.c" |
		grep -vxFf <(printf '%s\n' "${@:2}")
}
