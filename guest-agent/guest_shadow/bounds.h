/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The bounds table, which patched code reads: for each page, where the object on it starts and
 * ends. Like the guest's shadow it only tells when to ask the monitor. It takes one store for each
 * allocation where that takes 512, since an object has its pages to itself.
 *
 * Guards and freed objects are closed and trap whatever the table says, so a free changes nothing.
 */
#ifndef HVSAN_GUEST_SHADOW_BOUNDS_H
#define HVSAN_GUEST_SHADOW_BOUNDS_H

#include <linux/types.h>

/* 0 unless bounds_create() has found room for it. */
extern unsigned long bounds_table;

void bounds_create(void);
/* An object begins, or has a new size. This may allocate, but does not wait. */
void bounds_set(const void *object, unsigned long size);
/* These whole pages are the kernel's again. */
void bounds_clear(const void *start, unsigned long size);

#endif
