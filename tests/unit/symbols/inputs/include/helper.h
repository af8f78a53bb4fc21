/* SPDX-License-Identifier: MIT */
/* Stands where a kernel header would. */
void sink(int value);

static inline __attribute__((always_inline)) void from_header(int value)
{
	sink(value);
}
