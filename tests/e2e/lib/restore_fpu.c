// SPDX-License-Identifier: MIT
/* Restore the FPU's state for ever, which QEMU answers by writing to its first CPU's flags. */
int main(void)
{
	static _Alignas(16) char state[512];

	__builtin_ia32_fxsave64(state);
	for (;;)
		__builtin_ia32_fxrstor64(state);
}
