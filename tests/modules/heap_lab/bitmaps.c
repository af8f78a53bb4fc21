// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The kernel's bitmap functions, on the object. The number is how many bits it is taken to have. */
#include "lab.h"

#include <linux/bitmap.h>

#define MAP ((unsigned long *)lab->object)

ACTION(bitmap_set, bitmap_set(MAP, 0, lab->a))
ACTION(bitmap_clear, bitmap_clear(MAP, 1, lab->a - 1))
ACTION(find_first_bit, WRITE_ONCE(lab->b, find_first_bit(MAP, lab->a)))
ACTION(find_first_zero_bit, WRITE_ONCE(lab->b, find_first_zero_bit(MAP, lab->a)))
ACTION(find_next_bit, WRITE_ONCE(lab->b, find_next_bit(MAP, lab->a, 70)))
ACTION(find_next_zero_bit, WRITE_ONCE(lab->b, find_next_zero_bit(MAP, lab->a, 70)))
ACTION(find_last_bit, WRITE_ONCE(lab->b, find_last_bit(MAP, lab->a)))
