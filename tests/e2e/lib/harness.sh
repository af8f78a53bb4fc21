# shellcheck shell=bash
# SPDX-License-Identifier: MIT
# For areas written in bash. Source this, make checks, and end with "finish". The area runs in a
# scratch folder of its own, $SCRATCH, which goes away with it.
set -u
# shellcheck source=tests/e2e/lib/env.sh
. "$(dirname "${BASH_SOURCE[0]}")/env.sh"
E2E_LIB=$E2E_ROOT/tests/e2e/lib
# shellcheck disable=SC2034
read -ra KERNELS <<<"${E2E_KERNELS:-6.1 6.12}"
HVSAN_RUN=("$E2E_LIB/hvsan" run)

SCRATCH=$(cd "$(mktemp -d -t hvsan-e2e.XXXXXX)" && pwd -P)
trap 'rm -rf "$SCRATCH"' EXIT
cd "$SCRATCH" || exit 1

# What the last run left: its status, and the files with its stdout and stderr.
status=
out=$SCRATCH/.stdout
err=$SCRATCH/.stderr
nr_results=0
failures=0
# The last case's result is printed when the next begins, since "also" may still add to it.
case_name=
case_faults=

end_case() {
	[ -n "$case_name" ] || return 0
	nr_results=$((nr_results + 1))
	if [ -z "$case_faults" ]; then
		echo "ok - $case_name"
	else
		failures=$((failures + 1))
		printf 'not ok - %s\n%s' "$case_name" "$case_faults"
	fi
	case_name='' case_faults=''
}

describe_fault() {
	local file

	echo "#   $1: failed: ${*:2} (the last run's status: ${status:-none})"
	for file in "$out" "$err"; do
		[ ! -s "$file" ] || tail -n 25 "$file" | cut -c-200 | cat -v | awk -v f="${file##*.}" '{ print "#   " f ": " $0 }'
	done
}

# check NAME COMMAND...: a case, which passes if COMMAND succeeds.
check() {
	end_case
	case_name=$1
	also "$@"
}

# also WHAT COMMAND...: one more assertion of the last case.
also() {
	"${@:2}" || case_faults+=$(describe_fault "$@")$'\n'
}

# missed NAME COMMAND...: a bug that the docs say is not found. COMMAND succeeds if that is still so.
missed() { check "$1 # MISS" "${@:2}"; }

# require WHAT COMMAND...: a condition that belongs to no one case. It is a result only if it fails.
require() {
	"${@:2}" && return
	end_case
	case_name=$1 case_faults=$(describe_fault "$@")$'\n'
	end_case
	return 1
}

# set_up COMMAND...: a step that the cases need. If it fails, so does the area, there and then.
set_up() {
	"$@" >"$SCRATCH/.set-up" 2>&1 && return
	require "set-up: $*" false
	tail -n 60 "$SCRATCH/.set-up" | sed 's/^/#   /'
	finish
}

# pass_on FILE: take the results in a file of TAP as this area's.
pass_on() {
	end_case
	grep -aE '^(not )?ok( |$)' "$1"
	nr_results=$((nr_results + $(grep -acE '^(not )?ok( |$)' "$1") + 0))
}

finish() {
	end_case
	echo "1..$nr_results"
	exit $((failures > 0))
}

# in_suite SUITE...: for the boots that only some suites make.
in_suite() { [[ " $* " == *" $E2E_SUITE "* ]]; }

# capture COMMAND...: run it, into $status, $out and $err.
capture() {
	status=0
	"$@" >"$out" 2>"$err" || status=$?
}

# on_cores N COMMAND...: for whatever starts a guest. $LIMIT seconds, from when it gets its cores.
on_cores() {
	"$E2E_LIB/with-cores" "$1" timeout -k 40 "${LIMIT:-600}" "${@:2}"
}

# hvsan_run ARGS...: capture "hvsan run ARGS...", on as many cores as its --cpus.
hvsan_run() {
	local cpus=1
	[[ " $* " =~ \ --cpus[\ =]([0-9]+)\  ]] && cpus=${BASH_REMATCH[1]}
	capture on_cores "$cpus" "${HVSAN_RUN[@]}" "$@"
}

# build_module KERNEL DIR: print the folder of a built copy. A relative DIR is in the checkout.
build_module() {
	"$E2E_LIB/build-module" "$@"
}

# results COMMAND ARGUMENT...: see results.py. It needs Debian's Python, which has Debian's modules.
results() { /usr/bin/python3 "$E2E_LIB/results.py" "$@"; }

kernel_source() { "$E2E_LIB/kernel-source"; }

# Conditions for check. Patterns are extended regular expressions.
status_is() { [ "$status" = "$1" ]; }
file_has() { grep -aqE -- "$2" "$1"; }
file_lacks() { [ -f "$1" ] && ! file_has "$@"; }
file_count_is() { [ "$(grep -acE -- "$2" "$1")" = "$3" ]; }
out_is() { [ "$(cat "$out")" = "$1" ]; }
out_has() { file_has "$out" "$1"; }
err_has() { file_has "$err" "$1"; }
err_lacks() { file_lacks "$err" "$1"; }
# ended_with STATUS PATTERN: the status, and a line on stderr.
ended_with() { status_is "$1" && err_has "$2"; }

was_refused() { ended_with 125 "$1" && err_lacks 'emulated host, which' && out_is ''; }

# refuses NAME PATTERN ARGS...
refuses() {
	capture timeout 100 "$HVSAN" "${@:3}"
	check "refused: $1" was_refused "$2"
}

# report_has NUMBER PATTERN...: that report has every pattern.
report_has() {
	local pattern
	awk -v n="$1" '/^BUG: KASAN/ { seen++ } seen == n' "$err" >report
	for pattern in "${@:2}"; do
		file_has report "$pattern" || return
	done
}

# eventually COMMAND...: wait until it succeeds, for at most $LIMIT seconds.
eventually() {
	local deadline=$((SECONDS + ${LIMIT:-600}))
	until "$@"; do
		[ "$SECONDS" -lt "$deadline" ] || return 1
		sleep 0.2
	done
}

# unpack_vmlinux RELEASE: print the ELF inside an xz-compressed bzImage, without hvsan's help.
unpack_vmlinux() {
	python3 -c 'import lzma, sys
image = open(sys.argv[1], "rb").read()
setup = (image[0x1f1] + 1) * 512
payload = image[setup + int.from_bytes(image[0x248:0x24c], "little"):]
sys.stdout.buffer.write(lzma.LZMADecompressor().decompress(payload))' "/boot/vmlinuz-$1"
}

# release_of SERIES: the newest release.
release_of() {
	local system

	system=$(system_of "$1")
	if [ -n "$system" ]; then set -- "$system/boot/vmlinuz-"*; else set -- "$E2E_SYSTEM/boot/vmlinuz-$1".*; fi
	printf '%s\n' "$@" | sort -V | sed -n '$s/.*vmlinuz-//p'
}

# install_hvsan DIR: print the path of an installed copy. The checkout may be closed to other users.
install_hvsan() {
	meson install -C "${HVSAN%/*}" --quiet --no-rebuild --destdir "$1" >/dev/null &&
		find "$1" -type f -path '*/bin/hvsan'
}

# lend_cache HOME: save another user the time to build the agent, with our cache's recent entries.
lend_cache() {
	mkdir -p "$1/.cache/hvsan"
	find "${XDG_CACHE_HOME:-$HOME/.cache}/hvsan" -mindepth 1 -maxdepth 1 -mmin -30 ! -name '*.*' \
		-exec cp -Rt "$1/.cache/hvsan" {} +
}

# become_user HOME: set the array $as_user to a prefix that runs a command as an ordinary user, who
# owns the scratch folder and has that home.
become_user() {
	mkdir -p "$1"
	as_user=(env -u XDG_CACHE_HOME "HOME=$1")
	[ "$(id -u)" = 0 ] || return 0
	chown -R 65534:65534 "$SCRATCH"
	as_user+=(setpriv --reuid 65534 --regid 65534 --clear-groups)
}

# json_is FILE EXPRESSION: a Python expression holds of the document, which it knows as "d".
json_is() {
	python3 -c 'import json, sys
d = json.load(open(sys.argv[1]))
sys.exit(not eval(sys.argv[2]))' "$@"
}
