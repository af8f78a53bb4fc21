#!/usr/bin/env bash
# SPDX-License-Identifier: MIT
# A project's own build: its dkms.conf, its variables, or any command.
# shellcheck disable=SC2016,SC2317 # for DKMS and make to expand; check calls the functions
# shellcheck source=tests/e2e/lib/harness.sh
. "$(dirname "$0")/lib/harness.sh"

release=$(release_of 6.1)
build() { capture timeout 1200 nice "$HVSAN" build --kernel 6.1 "$@"; }
is_instrumented() { grep -qa needs_hvsan_v "$1"; }

mkdir -p project/{src,patches}
cat >project/dkms.conf <<'END'
PACKAGE_NAME=project
PACKAGE_VERSION=1.0
PRE_BUILD="generate $kernelver"
PATCH=(needed.patch unwanted.patch)
PATCH_MATCH[1]='^2\.6\.'
MAKE[0]=false
MAKE[1]="make -C $kernel_source_dir M=$dkms_tree/$PACKAGE_NAME/$PACKAGE_VERSION/build/src"
MAKE_MATCH[1]='^6\.'
BUILT_MODULE_NAME[0]=label
BUILT_MODULE_LOCATION[0]=src
END
printf '%s\n' '#!/bin/sh' 'echo "generated for $1"; cp src/Kbuild.in src/Kbuild' >project/generate
chmod +x project/generate
cp "$E2E_ROOT/examples/demo/label.c" project/src
printf '%s\n' '$(info greeting: $(GREETING))' 'obj-m := missing.o' >project/src/Kbuild.in
printf '%s\n' '--- a/src/Kbuild.in' '+++ b/src/Kbuild.in' '@@ -2 +2 @@' '-obj-m := missing.o' '+obj-m := label.o' \
	>project/patches/needed.patch

build --make 'GREETING=good  day' --instrument project
check "a dkms.conf is followed" ended_with 0 "^hvsan: built $SCRATCH/project/src/label.ko for kernel $release$"
also "its PRE_BUILD runs" out_has "^generated for $release$"
also "its patch is taken out again" file_has project/src/Kbuild.in missing.o
check "--make reaches its make" out_has '^greeting: good  day$'
check "so does --instrument" is_instrumented project/src/label.ko

echo 'BUILD_EXCLUSIVE_CONFIG="CONFIG_MODULES CONFIG_NO_SUCH_THING"' >>project/dkms.conf
build project
check "a kernel that it excludes is refused" eval 'status_is 125 && out_has "it needs a kernel with CONFIG_NO_SUCH_THING$"'

printf '%s\n' 'all:' '	@echo $(shell uname -r) $(KDIR) $(filter -j%,$(MAKEFLAGS)) $(A) $(B)' '	@exit 3' >project/Makefile
capture env -u MAKELEVEL MAKEFLAGS='-j5 A=kept' "$HVSAN" build --kernel 6.1 --make B=given project -- make
check "a command builds for the guest's kernel, and has MAKEFLAGS" out_has "^$release /.*$release.* -j5 kept given$"
also "and its status is hvsan's" status_is 2
capture env MAKELEVEL=1 MAKEFLAGS='-j5 -- A=outer' "$HVSAN" build --kernel 6.1 -j7 project -- make
check "-j comes first, and an outer make's variables stay out" out_has ' -j7$'

refuses "a variable with no value" 'as NAME=VALUE' build --make DEBUG project
refuses "--make with nothing to build" 'make has nothing to build' run --kernel 6.1 --make A=b -- true

if in_suite all; then
	sources=$("$E2E_ROOT/tools/fetch-system" dkms)/usr/src
	for package in jool:jool_siit xtables-addons:xt_ACCOUNT ovpn-dco:ovpn-dco-v2 linux-apfs-rw:apfs; do
		cp -r "$sources/${package%:*}"-* "${package%:*}"
		build "${package%:*}"
		check "Debian's ${package%:*} builds" ended_with 0 "^hvsan: built .*/${package#*:}.ko for"
	done
	for package in jool:jool_siit ovpn-dco:ovpn_dco_v2; do
		hvsan_run --kernel 6.1 --module "./${package%:*}" --instrument -- grep "^${package#*:} " /proc/modules
		check "${package%:*} builds instrumented, and loads" ended_with 0 '^hvsan: 0 reports; .* instrumented modules?$'
	done
fi
finish
