/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Stands in for mm/slab.h, which the suite needs only when it is built into the kernel. */
