// SPDX-License-Identifier: MIT
/*
 * work NAME: say "ready", and repeat one piece of kernel work. Each line of input is a round: at
 * least so many seconds, and at least so many operations. A line of output answers each: the
 * operations done, and their seconds.
 */
#include <arpa/inet.h>
#include <err.h>
#include <fcntl.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define BATCH 8
#define ETHERTYPE_EXPERIMENT 0x88b5

static void must(bool ok, const char *what)
{
	if (!ok)
		err(1, "%s", what);
}

/* Each does a batch, and returns how many operations that was. */
static int files(void)
{
	static const char data[1000];
	char name[32], new_name[32];

	for (int i = 0; i < BATCH; i++) {
		int fd;

		snprintf(name, sizeof(name), "/mnt/new-%d", i);
		snprintf(new_name, sizeof(new_name), "/mnt/file-%d", i);
		fd = open(name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
		must(fd >= 0 && write(fd, data, sizeof(data)) == sizeof(data) && !close(fd), name);
		must(!rename(name, new_name), new_name);
	}
	for (int i = 0; i < BATCH; i++) {
		snprintf(name, sizeof(name), "/mnt/file-%d", i);
		must(!unlink(name), name);
	}
	return BATCH;
}

static int packet_socket(const char *interface)
{
	struct sockaddr_ll address = {
		.sll_family = AF_PACKET,
		.sll_protocol = htons(ETHERTYPE_EXPERIMENT),
		.sll_ifindex = (int)if_nametoindex(interface),
	};
	int fd = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);

	must(address.sll_ifindex && !bind(fd, (struct sockaddr *)&address, sizeof(address)),
	     interface);
	return fd;
}

static int packets(void)
{
	static unsigned char frame[256] = { [12] = ETHERTYPE_EXPERIMENT >> 8,
					    ETHERTYPE_EXPERIMENT & 0xff };
	static int sender, receiver;

	if (!sender) {
		sender = packet_socket("veth0");
		receiver = packet_socket("veth1");
	}
	for (int i = 0; i < BATCH; i++) {
		must(write(sender, frame, sizeof(frame)) == sizeof(frame), "send");
		must(read(receiver, frame, sizeof(frame)) == sizeof(frame), "receive");
	}
	return BATCH;
}

static int processes(void)
{
	pid_t child = fork();
	int status;

	if (!child) {
		execl("/proc/self/exe", "work", NULL);
		_exit(1);
	}
	must(child > 0 && waitpid(child, &status, 0) == child && !status, "fork and exec");
	return 1;
}

static int connections(void)
{
	static const struct linger at_once = { .l_onoff = 1 };
	static struct sockaddr_in address = { .sin_family = AF_INET };
	static char data[64];
	static int listener;
	struct sockaddr *name = (struct sockaddr *)&address;
	socklen_t size = sizeof(address);
	int client = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0), server;

	if (!listener) {
		address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
		listener = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
		must(!bind(listener, name, size) && !getsockname(listener, name, &size) &&
			     !listen(listener, 1),
		     "listen");
	}
	must(!setsockopt(client, SOL_SOCKET, SO_LINGER, &at_once, sizeof(at_once)) &&
		     !connect(client, name, size),
	     "connect");
	server = accept4(listener, NULL, NULL, SOCK_CLOEXEC);
	must(write(client, data, sizeof(data)) == sizeof(data) &&
		     read(server, data, sizeof(data)) == sizeof(data) && !close(client) &&
		     !close(server),
	     "a connection");
	return 1;
}

static int mappings(void)
{
	const size_t page = (size_t)getpagesize(), size = BATCH * page;
	char *at = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	must(at != MAP_FAILED, "mmap");
	for (size_t offset = 0; offset < size; offset += page)
		at[offset] = 1;
	must(!mprotect(at, page, PROT_READ) && !munmap(at, size), "munmap");
	return 1;
}

/* Have the churn module do something a thousand times. */
static int churn(const char *parameter)
{
	static int fd;

	if (!fd)
		fd = open(parameter, O_WRONLY | O_CLOEXEC);
	must(pwrite(fd, "1000", 4, 0) == 4, parameter);
	return 1000;
}

static int allocations(void)
{
	return churn("/sys/module/churn/parameters/cycle");
}

static int accesses(void)
{
	return churn("/sys/module/churn/parameters/touch");
}

static const struct {
	const char *name;
	int (*batch)(void);
} works[] = {
	{ "files", files },	    { "packets", packets },   { "processes", processes },
	{ "kmalloc", allocations }, { "accesses", accesses }, { "connections", connections },
	{ "mappings", mappings },
};

static double now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static void repeat(int (*batch)(void), double seconds, long least)
{
	double start = now();
	long operations = 0;

	do
		operations += batch();
	while (operations < least || now() - start < seconds);
	printf("%ld %.9f\n", operations, now() - start);
	fflush(stdout);
}

int main(int argc, char **argv)
{
	char line[64], *rest;

	/* With no arguments, this is the process that processes() starts. */
	if (argc == 1)
		return 0;
	for (size_t i = 0; argc == 2 && i < sizeof(works) / sizeof(works[0]); i++) {
		if (strcmp(argv[1], works[i].name) != 0)
			continue;
		puts("ready");
		fflush(stdout);
		while (fgets(line, sizeof(line), stdin)) {
			double seconds = strtod(line, &rest);

			repeat(works[i].batch, seconds, strtol(rest, NULL, 10));
		}
		return 0;
	}
	errx(2, "usage: work files|packets|processes|kmalloc|accesses|connections|mappings");
}
