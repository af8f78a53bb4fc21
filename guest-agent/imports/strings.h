/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The kernel's string functions, with a check of the bytes that each call is going to touch. */
#ifndef HVSAN_IMPORTS_STRINGS_H
#define HVSAN_IMPORTS_STRINGS_H

#include "imports/reach.h"

extern const struct import string_imports[];

#endif
