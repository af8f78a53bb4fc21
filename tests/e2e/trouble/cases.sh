# shellcheck shell=bash
# SPDX-License-Identifier: MIT
# For the areas that use tests/modules/trouble. Source this after harness.sh.

# shellcheck disable=SC2034
ALL_FORMATS=(--json r.json --junit r.xml --sarif r.sarif --ktap r.ktap)

# cases NAME...: print shell commands that run them.
cases() { printf 'echo %s >/sys/module/trouble/parameters/run\n' "$@"; }

# line_of MARK: the number of the module's line that has it.
line_of() { grep -n "mark: $1 " "$E2E_ROOT/tests/modules/trouble/trouble.c" | cut -d: -f1; }

files_are_valid() {
	results json r.json "$E2E_ROOT/docs/hvsan.schema.json" && results sarif r.sarif &&
		results junit r.xml >/dev/null
}
