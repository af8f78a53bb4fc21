# shellcheck shell=bash disable=SC2154
# SPDX-License-Identifier: MIT
# The kernel's own KASAN suite, for the areas that run it. Source this after harness.sh.

# fetch_suite DIR [OPTION]: make DIR the suite's Kbuild folder, for generic KASAN or else for
# CONFIG_KASAN_HW_TAGS or CONFIG_KASAN_SW_TAGS. Each needs a DIR with a name of its own. The
# suite is Linux 6.12's, unless $SUITE_SOURCE names another source tree.
fetch_suite() {
	mkdir -p "$1"
	cp -Rp "$E2E_ROOT/tests/e2e/kasan_suite/." "$1"
	[ $# = 1 ] || grep -qs "$2" "$1/mode.h" || echo "#define $2 1" >"$1/mode.h"
	cp -p "${SUITE_SOURCE:-$(kernel_source)}/mm/kasan/kasan_test_c.c" "$1"
}

# suite_cases DIR [CASE...]: print the names of the suite's cases, but for those given.
suite_cases() {
	sed -n 's/^\tKUNIT_CASE\(_SLOW\)\?(\(.*\)),$/\2/p' "$1/kasan_test_c.c" |
		grep -vxFf <(printf '%s\n' "${@:2}")
}

# score_suite PREFIX CASE...: a result for each, from the last run, whose console is in "console".
score_suite() {
	local name

	sed 's/^/# /' "$out"
	for name in "${@:2}"; do
		check "$1$name" out_has "^ok [0-9]+ $name\$"
	done
	require "${1}the run ends as one with reports does" status_is 99
	require "${1}the kernel survives without a warning" file_lacks console 'WARNING:|Oops|kernel BUG|Bad page'
}
