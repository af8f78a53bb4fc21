#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
# The Debian package and the CI jobs in docs/ci.md find the demo's bug, with the checkout deleted.
# shellcheck source=tests/e2e/lib/harness.sh
. "$(dirname "$0")/lib/harness.sh"

BUG='BUG: KASAN: slab-out-of-bounds in label_write'

# A repository of the tree as it is now, committed or not.
mkdir checkout
tar -C "$E2E_ROOT" --exclude ./.git --exclude './build*' -c . | tar -C checkout -x --no-same-owner
git -C checkout init -q
git -C checkout add -A
git -C checkout -c user.name=test -c user.email=test@localhost commit -qm 'The tree under test'

# step JOB NAME: the shell text of one step in docs/ci.md.
step() {
	# shellcheck disable=SC2016
	python3 -c 'import re, sys, yaml
github, gitlab, _ = map(yaml.safe_load, re.findall(r"```yaml\n(.*?)```", open(sys.argv[1]).read(), re.S))
steps = {s.get("name"): s.get("run") for s in github["jobs"]["hvsan"]["steps"]}
print({
    "github install": steps["Install hvsan and the kernel"],
    "github test": steps["Test"],
    "gitlab install": "".join(gitlab["hvsan"]["before_script"]),
    "gitlab test": "".join(gitlab["hvsan"]["script"]),
}[sys.argv[2]])' "$E2E_ROOT/docs/ci.md" "$1 $2"
}

capture nice checkout/dev package
check './dev package builds' status_is 0
mv checkout/build/hvsan_*.deb hvsan.deb
capture apt-get --simulate install ./hvsan.deb
check "the package's dependencies can be met" status_is 0
capture dpkg-deb --field hvsan.deb Depends
also 'it depends on its libraries and its tools' out_has 'libarchive.*libdw.*busybox-static.*make.*qemu-system-x86'
dpkg-deb --extract hvsan.deb deb
check 'it has the hooks header and the completion' \
	test -s deb/usr/include/hvsan.h -a -s deb/usr/share/bash-completion/completions/hvsan
capture man --warnings -l deb/usr/share/man/man1/hvsan.1.gz
check 'its man page renders' out_has '^EXIT STATUS'
also 'with no warning' test ! -s "$err"

# The two jobs install with the same lines, so once does for both.
require 'both CI jobs install in the same way' test "$(step github install)" = "$(step gitlab install)"
mkdir home project
cd project || exit 1
jobs=()
if in_suite all; then
	jobs=(github gitlab)
	capture nice env "HOME=$SCRATCH/home" "HVSAN_GIT=file://$SCRATCH/checkout" KERNEL=6.12 PACKAGES=6.12-amd64 \
		sh -ec "$(step github install)"
	check 'a CI job installs hvsan from a git URL' status_is 0
fi
rm -rf ../checkout ../home/hvsan-source

cp -R ../deb/usr/share/doc/hvsan/examples/demo driver
printf '#!/bin/sh\necho text >/dev/label\n' >test.sh
chmod +x test.sh
! in_suite quick || lend_cache "$SCRATCH/home"
mkdir -p ../home/.local
become_user "$SCRATCH/home"
touch ../before

capture on_cores 1 "${as_user[@]}" ../deb/usr/bin/hvsan run --kernel 6.12 --module driver --add test.sh -- ./test.sh
check "the package finds the demo's bug for an ordinary user" ended_with 99 "$BUG"
for job in "${jobs[@]}"; do
	rm -f hvsan.xml
	capture on_cores 1 "${as_user[@]}" env KERNEL=6.12 sh -ec "$(step "$job" test)"
	check "the $job job fails on the demo's bug" ended_with 99 "$BUG"
	also "the $job job leaves its JUnit file" file_has hvsan.xml '<failure'
done
check 'nothing was written to the installed files' test -z "$(find ../deb ../home/.local -newer ../before)"
finish
