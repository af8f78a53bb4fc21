// SPDX-License-Identifier: MIT
/* A preloaded library whose write() also makes a harmless call that no filter of hvsan's allows. */
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

ssize_t write(int fd, const void *bytes, size_t len)
{
	if (memmem(bytes, len, "BUG: KASAN", strlen("BUG: KASAN")))
		syscall(SYS_getppid);
	return syscall(SYS_write, fd, bytes, len);
}
