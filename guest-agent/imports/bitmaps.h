/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The kernel's bitmap functions, with a check of the words that each call touches. */
#ifndef HVSAN_IMPORTS_BITMAPS_H
#define HVSAN_IMPORTS_BITMAPS_H

#include "imports/reach.h"

extern const struct import bitmap_imports[];

#endif
