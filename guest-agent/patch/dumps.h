/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* An oops or a lockup in a twin is shown, and unwound, from the place that it stands for. */
#ifndef HVSAN_PATCH_DUMPS_H
#define HVSAN_PATCH_DUMPS_H

int dumps_init(void);

#endif
