// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* <hvsan.h> on part of an object. The numbers are an offset into it and a size. */
#include "lab.h"

#include <hvsan.h>

ACTION(poison, hvsan_poison(lab_at(lab), lab->b))
