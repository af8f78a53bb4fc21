/* SPDX-License-Identifier: MIT */
/* Comes first in each instrumented file. Nothing here changes the layout of any structure. */
#ifndef HVSAN_INSTRUMENT_PRELUDE_H
#define HVSAN_INSTRUMENT_PRELUDE_H

/* Before 13.3, GCC checks a per-CPU access as if its offset in the segment were its address. */
#undef CONFIG_USE_X86_SEG_SUPPORT

/* A fortified function would stop the kernel at an overflow that is ours to report. */
#define __NO_FORTIFY

/* Without hvsan, this is an unknown symbol, and the module does not load. */
__asm__(".globl needs_hvsan_v1");

/* By symbol, to take in the calls that the compiler makes by itself. */
#define HVSAN_REDIRECT(from, to) __asm__(".set " #from ", " #to)
HVSAN_REDIRECT(memcpy, __asan_memcpy);
HVSAN_REDIRECT(memmove, __asan_memmove);
HVSAN_REDIRECT(memset, __asan_memset);
HVSAN_REDIRECT(memcmp, __hvsan_memcmp);
HVSAN_REDIRECT(strlen, __hvsan_strlen);
HVSAN_REDIRECT(strnlen, __hvsan_strnlen);
HVSAN_REDIRECT(strcat, __hvsan_strcat);
HVSAN_REDIRECT(strcpy, __hvsan_strcpy);
__asm__(".weak __hvsan_strncpy"); /* the newest kernels have no strncpy() */
HVSAN_REDIRECT(strncpy, __hvsan_strncpy);
HVSAN_REDIRECT(strscpy, __hvsan_strscpy);
HVSAN_REDIRECT(sized_strscpy, __hvsan_strscpy);
HVSAN_REDIRECT(sprintf, __hvsan_sprintf);
HVSAN_REDIRECT(snprintf, __hvsan_snprintf);
HVSAN_REDIRECT(scnprintf, __hvsan_scnprintf);
HVSAN_REDIRECT(vsnprintf, __hvsan_vsnprintf);
HVSAN_REDIRECT(strncpy_from_user, __hvsan_strncpy_from_user);
#ifdef CONFIG_X86_64 /* elsewhere they are inline, with the checks below */
HVSAN_REDIRECT(_copy_from_user, __hvsan_copy_from_user);
HVSAN_REDIRECT(_copy_to_user, __hvsan_copy_to_user);
#endif
#undef HVSAN_REDIRECT

/*
 * In the place of <linux/kasan-checks.h>, whose checks are empty in a stock kernel. A size that is
 * no constant is a user copy's, and may be too large for the first two.
 */
#define _LINUX_KASAN_CHECKS_H
void __kasan_check_read(const volatile void *start, unsigned int size);
void __kasan_check_write(const volatile void *start, unsigned int size);
void __hvsan_check_variable(const volatile void *start, unsigned long size, _Bool write);
#define kasan_check_read(start, size)                                 \
	(__builtin_constant_p(size) ? __kasan_check_read(start, size) \
				    : __hvsan_check_variable(start, size, 0))
#define kasan_check_write(start, size)                                 \
	(__builtin_constant_p(size) ? __kasan_check_write(start, size) \
				    : __hvsan_check_variable(start, size, 1))

#endif
