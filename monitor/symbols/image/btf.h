/* SPDX-License-Identifier: MIT */
/* The types that a kernel with CONFIG_DEBUG_INFO_BTF carries of itself. */
#ifndef HVSAN_MONITOR_SYMBOLS_IMAGE_BTF_H
#define HVSAN_MONITOR_SYMBOLS_IMAGE_BTF_H

#include <bpf/btf.h>

#include "util/mapping.h"

/*
 * @kernel is a checked ELF, or an Image. NULL if it has no BTF that libbpf can read; otherwise for
 * btf__free(). This copies and walks megabytes, so keep it off a run's usual path.
 */
struct btf *kernel_btf_open(struct span kernel);

#endif
