// SPDX-License-Identifier: MIT
/* A module with debug info. Each call passes the line that it should be blamed on. */
#include "tests/unit/symbols/inputs/include/helper.h"

void probe(void);

static inline __attribute__((always_inline)) void from_driver(void)
{
	from_header(__LINE__);
}

static __attribute__((noinline, section(".init.text"))) void setup(void)
{
	sink(__LINE__);
}

void probe(void)
{
	sink(__LINE__);
	from_header(__LINE__);
	from_driver();
	setup();
}
