# shellcheck shell=bash
# SPDX-License-Identifier: MIT
# What every area finds in its environment, whatever its language.
E2E_ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/../../.." && pwd -P)
export E2E_ROOT
export HVSAN=${HVSAN:-$E2E_ROOT/build/hvsan}
export E2E_WORK=${E2E_WORK:-$E2E_ROOT/build/e2e}
# quick, all or races: see ../areas.
export E2E_SUITE=${E2E_SUITE:-all}
E2E_NATIVE=$(uname -m | sed s/aarch64/arm64/)
export E2E_ARCH=${E2E_ARCH:-$E2E_NATIVE}
# Where the guests' kernels and BusyBox are, and the compiler for their programs.
export E2E_SYSTEM='' E2E_CC=gcc
if [ "$E2E_ARCH" != "$E2E_NATIVE" ]; then
	E2E_SYSTEM=${HVSAN%/*}/$E2E_ARCH/root
	E2E_CC=aarch64-linux-gnu-gcc
fi

# system_of SERIES: print the folder for --system that has this kernel; nothing if it is installed.
system_of() {
	case $1 in
	5.10 | 7.3 | rt | cloud) ;;
	*) return 0 ;;
	esac
	if [ "$E2E_ARCH" = arm64 ]; then set -- "$1" arm64; fi
	nice "$E2E_ROOT/tools/fetch-system" "$@"
}
