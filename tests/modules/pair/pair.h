/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Two correct modules, of which one needs the other and one of the kernel's own. */
#ifndef PAIR_H
#define PAIR_H

int pair_double(int number);

#endif
