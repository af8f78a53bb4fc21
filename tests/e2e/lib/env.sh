# shellcheck shell=bash
# SPDX-License-Identifier: MIT
# What every area finds in its environment, whatever its language.
E2E_ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/../../.." && pwd -P)
export E2E_ROOT
export HVSAN=${HVSAN:-$E2E_ROOT/build/hvsan}
export E2E_WORK=${E2E_WORK:-$E2E_ROOT/build/e2e}
export E2E_KERNELS=${E2E_KERNELS:-6.1 6.12}
