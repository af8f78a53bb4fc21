// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The kernel's library, as instrumented code calls it. A KASAN kernel has checks inside these
 * functions, and a stock one has none, so variables are checked at the call. The heap has its
 * traps.
 *
 * Where the extent is known beforehand, the call is cut short at the redzone. Otherwise it is
 * checked afterwards, which is still before any function returns through a damaged frame.
 */
/* Each call is to reach the function that the module asked for, and nothing in its place. */
#define __NO_FORTIFY
#include <linux/uaccess.h>

#include "core/hypercall.h"
#include "imports/memops.h"
#include "instrument/checks.h"
#include "instrument/runtime.h"

/* A copy that is bad on both sides makes one report. */
static size_t copy_allows(void *to, const void *from, size_t size)
{
	return variable_allows(to, variable_allows(from, size, 0), HVSAN_WRITE);
}

RUNTIME(void *, __asan_memcpy, void *to, const void *from, size_t size)
{
	if (!config_has(HVSAN_ENABLED))
		return __memcpy(to, from, size);
	return checked_memcpy(to, from, copy_allows(to, from, size));
}

RUNTIME(void *, __asan_memmove, void *to, const void *from, size_t size)
{
	if (!config_has(HVSAN_ENABLED))
		return __memmove(to, from, size);
	return checked_memmove(to, from, copy_allows(to, from, size));
}

RUNTIME(void *, __asan_memset, void *to, int byte, size_t size)
{
	if (!config_has(HVSAN_ENABLED))
		return __memset(to, byte, size);
	return checked_memset(to, byte, variable_allows(to, size, HVSAN_WRITE));
}

#ifdef CONFIG_X86_64
/* These return how much they did not copy. */
RUNTIME(unsigned long, __hvsan_copy_from_user, void *to, const void __user *from, size_t size)
{
	size_t room = variable_allows(to, size, HVSAN_WRITE);

	return _copy_from_user(to, from, room) + size - room;
}

RUNTIME(unsigned long, __hvsan_copy_to_user, void __user *to, const void *from, size_t size)
{
	size_t room = variable_allows(from, size, 0);

	return _copy_to_user(to, from, room) + size - room;
}
#endif

#ifdef HAVE_STRNCPY
RUNTIME(char *, __hvsan_strncpy, char *to, const char *from, size_t size)
{
	return strncpy(to, from, variable_allows(to, size, HVSAN_WRITE));
}
#endif

/* @length characters and their terminator, or as much of that as fits in @size. */
static void check_text(const char *text, size_t length, size_t size, u8 flags)
{
	variable_allows(text, length < size ? length + 1 : size, flags);
}

RUNTIME(long, __hvsan_strncpy_from_user, char *to, const char __user *from, long size)
{
	long length = strncpy_from_user(to, from, size);

	if (length >= 0 && size > 0)
		check_text(to, length, size, HVSAN_WRITE);
	return length;
}

RUNTIME(ssize_t, __hvsan_strscpy, char *to, const char *from, size_t size)
{
	ssize_t length = strscpy(to, from, size);

	if (size <= INT_MAX)
		check_text(to, length, size, HVSAN_WRITE);
	return length;
}

RUNTIME(char *, __hvsan_strcpy, char *to, const char *from)
{
	strcpy(to, from); /* NOLINT(clang-analyzer-security.insecureAPI.strcpy) */
	variable_check_string(to, HVSAN_WRITE);
	return to;
}

RUNTIME(char *, __hvsan_strcat, char *to, const char *from)
{
	strcat(to, from); /* NOLINT(clang-analyzer-security.insecureAPI.strcpy) */
	variable_check_string(to, HVSAN_WRITE);
	return to;
}

RUNTIME(size_t, __hvsan_strlen, const char *string)
{
	size_t length = strlen(string);

	check_text(string, length, SIZE_MAX, 0);
	return length;
}

RUNTIME(size_t, __hvsan_strnlen, const char *string, size_t size)
{
	size_t length = strnlen(string, size);

	check_text(string, length, size, 0);
	return length;
}

/* After a difference, nobody knows how far it read. */
RUNTIME(int, __hvsan_memcmp, const void *a, const void *b, size_t size)
{
	int order = memcmp(a, b, size);

	if (!order && variable_allows(a, size, 0) == size)
		variable_allows(b, size, 0);
	return order;
}

static __printf(3, 0) int print(char *to, size_t size, const char *format, va_list args)
{
	int length = vsnprintf(to, size, format, args);

	if (size <= INT_MAX)
		check_text(to, length, size, HVSAN_WRITE);
	return length;
}

RUNTIME(__printf(3, 0) int, __hvsan_vsnprintf, char *to, size_t size, const char *format,
	va_list args)
{
	return print(to, size, format, args);
}

RUNTIME(__printf(3, 4) int, __hvsan_snprintf, char *to, size_t size, const char *format, ...)
{
	va_list args;
	int length;

	va_start(args, format);
	length = print(to, size, format, args);
	va_end(args);
	return length;
}

RUNTIME(__printf(3, 4) int, __hvsan_scnprintf, char *to, size_t size, const char *format, ...)
{
	va_list args;
	int length;

	va_start(args, format);
	length = print(to, size, format, args);
	va_end(args);
	return size ? (int)min_t(size_t, length, size - 1) : 0;
}

RUNTIME(__printf(2, 3) int, __hvsan_sprintf, char *to, const char *format, ...)
{
	va_list args;
	int length;

	va_start(args, format);
	length = print(to, INT_MAX, format, args);
	va_end(args);
	return length;
}
