// SPDX-License-Identifier: MIT
/*
 * A user of KCOV's interface, written from the kernel's manual. Each argument names a trial, which
 * prints lines that begin with its name. Addresses are in hexadecimal.
 */
#include <errno.h>
#include <fcntl.h>
#include <linux/kcov.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/utsname.h>
#include <sys/wait.h>
#include <unistd.h>

#define KCOV_FILE "/sys/kernel/debug/kcov"
#define WORDS (1UL << 20)
#define MAGIC_REQUEST 0x7a5c3e91UL

struct trace {
	int fd;
	uint64_t *words;
};

static void insist(bool holds, const char *what)
{
	if (!holds) {
		perror(what);
		exit(1);
	}
}

static struct trace open_trace(unsigned long nr_words)
{
	struct trace trace = { .fd = open(KCOV_FILE, O_RDWR) };

	insist(trace.fd >= 0, KCOV_FILE);
	insist(!ioctl(trace.fd, KCOV_INIT_TRACE, nr_words), "KCOV_INIT_TRACE");
	trace.words = mmap(NULL, nr_words * 8, PROT_READ | PROT_WRITE, MAP_SHARED, trace.fd, 0);
	insist(trace.words != MAP_FAILED, "mmap");
	return trace;
}

static uint64_t count(struct trace trace)
{
	return __atomic_load_n(trace.words, __ATOMIC_RELAXED);
}

static void restart(struct trace trace)
{
	__atomic_store_n(trace.words, 0, __ATOMIC_RELAXED);
}

static void enable(struct trace trace, unsigned long mode)
{
	insist(!ioctl(trace.fd, KCOV_ENABLE, mode), "KCOV_ENABLE");
	restart(trace);
}

static void disable(struct trace trace)
{
	insist(!ioctl(trace.fd, KCOV_DISABLE, 0), "KCOV_DISABLE");
}

static int by_value(const void *a, const void *b)
{
	return (*(const uint64_t *)a > *(const uint64_t *)b) -
	       (*(const uint64_t *)a < *(const uint64_t *)b);
}

/* Each address once. */
static void print_addresses(const char *name, struct trace trace, uint64_t nr)
{
	qsort(trace.words + 1, nr, sizeof(uint64_t), by_value);
	for (uint64_t i = 1; i <= nr; i++) {
		if (i == 1 || trace.words[i] != trace.words[i - 1])
			printf("%s %lx\n", name, trace.words[i]);
	}
}

static void trace_calls(const char *name, void (*calls)(void))
{
	struct trace trace = open_trace(WORDS);
	uint64_t nr;

	enable(trace, KCOV_TRACE_PC);
	calls();
	nr = count(trace);
	disable(trace);
	print_addresses(name, trace, nr);
}

static void call_uname(void)
{
	struct utsname names;

	uname(&names);
}

static void call_mmap(void)
{
	insist(mmap(NULL, 4096, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) != MAP_FAILED,
	       "mmap");
}

static void call_many(void)
{
	char bytes[100] = "";
	struct stat status;
	int fds[2], fd = open("/tmp/kcov-file", O_RDWR | O_CREAT, 0600);
	char *page = mmap(NULL, 4096, PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	insist(write(fd, bytes, sizeof(bytes)) > 0 && pread(fd, page, 50, 10) > 0, "a file");
	insist(!fstat(fd, &status) && !close(fd) && !unlink("/tmp/kcov-file"), "its end");
	insist(!pipe(fds) && write(fds[1], bytes, 9) > 0 && read(fds[0], bytes, 9) > 0, "a pipe");
	insist(!socketpair(AF_UNIX, SOCK_DGRAM, 0, fds) && send(fds[0], bytes, 9, 0) > 0 &&
		       recv(fds[1], bytes, 9, 0) > 0,
	       "a socket");
	insist(!mkdir("/tmp/kcov-dir", 0700) && !rmdir("/tmp/kcov-dir"), "a folder");
	insist(!munmap(page, 4096) && !close(fds[0]) && !close(fds[1]), "closing");
}

static void call_module(void)
{
	static const char too_long[200];

	insist(write(open("/dev/label", O_WRONLY), too_long, sizeof(too_long)) < 0 &&
		       errno == EINVAL,
	       "/dev/label");
}

/* Long enough for many ticks of the timer, in which the task is switched out and in. */
static void call_nothing(void)
{
	for (volatile unsigned long i = 0; i < 30000000; i++)
		;
}

static void *keep_calling(void *stop)
{
	while (!__atomic_load_n((bool *)stop, __ATOMIC_RELAXED))
		call_uname();
	return NULL;
}

static void try_others(void)
{
	bool stop = false;
	pthread_t thread;

	pthread_create(&thread, NULL, keep_calling, &stop);
	trace_calls("others", call_nothing);
	__atomic_store_n(&stop, true, __ATOMIC_RELAXED);
	pthread_join(thread, NULL);
}

static void try_comparisons(void)
{
	struct trace trace = open_trace(WORDS);
	uint64_t nr;

	enable(trace, KCOV_TRACE_CMP);
	ioctl(STDIN_FILENO, MAGIC_REQUEST, 0);
	nr = count(trace);
	disable(trace);
	for (const uint64_t *record = trace.words + 1; nr--; record += 4)
		printf("comparisons %lx %lx %lx %lx\n", record[0], record[1], record[2], record[3]);
}

static void try_full(void)
{
	struct trace trace = open_trace(512);

	enable(trace, KCOV_TRACE_PC);
	for (int i = 0; i < 1000; i++)
		call_uname();
	printf("full %lu\n", count(trace));
	disable(trace);
	restart(trace);
	call_uname();
	printf("disabled %lu\n", count(trace));
}

/* A child may enable what its parent has set up, and its exit disables it. */
static void try_children(void)
{
	struct trace trace = open_trace(WORDS);

	for (int i = 0; i < 2; i++) {
		int status;

		restart(trace);
		fflush(stdout);
		if (!fork()) {
			enable(trace, KCOV_TRACE_PC);
			call_uname();
			_exit(0);
		}
		wait(&status);
		printf("children %d %s\n", status, count(trace) ? "traced" : "empty");
	}
}

static void print_error(const char *what, bool failed)
{
	printf("errors %s %s\n", what, failed ? strerrorname_np(errno) : "none");
}

static void try_errors(void)
{
	struct trace trace = open_trace(WORDS), other = open_trace(WORDS);
	int fd = open(KCOV_FILE, O_RDWR);

	print_error("enable-first", ioctl(fd, KCOV_ENABLE, KCOV_TRACE_PC));
	print_error("too-small", ioctl(fd, KCOV_INIT_TRACE, 1));
	print_error("init-twice", ioctl(trace.fd, KCOV_INIT_TRACE, WORDS));
	print_error("other-size",
		    mmap(NULL, 4096, PROT_READ, MAP_SHARED, trace.fd, 0) == MAP_FAILED);
	print_error("bad-mode", ioctl(trace.fd, KCOV_ENABLE, 7));
	print_error("disable-first", ioctl(trace.fd, KCOV_DISABLE, 0));
	print_error("unknown", ioctl(trace.fd, MAGIC_REQUEST, 0));
	enable(trace, KCOV_TRACE_PC);
	print_error("enable-two", ioctl(other.fd, KCOV_ENABLE, KCOV_TRACE_PC));
	disable(trace);
}

static void try_remote(void)
{
	struct kcov_remote_arg remote = { .area_size = WORDS };

	print_error("remote", ioctl(open_trace(WORDS).fd, KCOV_REMOTE_ENABLE, &remote));
}

int main(int argc, char **argv)
{
	static const struct {
		const char *name;
		void (*run)(void);
		bool is_traced;
	} trials[] = {
		{ "uname", call_uname, true },	 { "many", call_many, true },
		{ "module", call_module, true }, { "others", try_others, false },
		{ "full", try_full, false },	 { "comparisons", try_comparisons, false },
		{ "errors", try_errors, false }, { "children", try_children, false },
		{ "remote", try_remote, false }, { "mmap", call_mmap, true },
	};

	for (int i = 1; i < argc; i++) {
		for (size_t n = 0; n < sizeof(trials) / sizeof(*trials); n++) {
			if (strcmp(argv[i], trials[n].name) != 0)
				continue;
			if (trials[n].is_traced)
				trace_calls(argv[i], trials[n].run);
			else
				trials[n].run();
		}
	}
	return 0;
}
