// SPDX-License-Identifier: MIT
#include "launch/emulated/init/system.h"

#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/ethtool.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <linux/random.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "launch/emulated/init/cpus.h"
#include "launch/emulated/init/support.h"
#include "launch/emulated/init/vfio.h"
#include "util/file.h"

#define LIVE_ROOT "/live"
#define OPTIONS_9P "trans=virtio,version=9p2000.L,msize=512000"

static void mount_on(const char *target, const char *source, const char *type, unsigned long flags,
		     const char *options)
{
	if (access(target, F_OK))
		make_folders(target, 0755);
	if (mount(source, target, type, flags, options))
		die("cannot mount %s on %s", source, target);
}

/* A failure is ignored: whatever needs the driver fails later, with a better message. */
static void load_modules(void)
{
	char path[PATH_MAX];
	int fd;

	for (unsigned int i = 0;
	     (fd = open(path_printf(path, LINK_MODULE, i), O_RDONLY | O_CLOEXEC)) >= 0; i++) {
		syscall(SYS_finit_module, fd, "", 0);
		close(fd);
		unlink(path);
	}
}

static void set(const char *path, const char *value)
{
	write_file(path, value, strlen(value));
}

/* Show the user's @path, uncached, at its own place; even under /dev, which is ours. */
static void mount_live(const char *path)
{
	char source[PATH_MAX], target[PATH_MAX];

	mount_on(path_printf(target, HOST_ROOT "%s", path),
		 path_printf(source, LIVE_ROOT "%s", path), NULL, MS_BIND, NULL);
}

/* So that a foreign program finds its loader and libraries as it would on a machine of its own. */
static void mount_foreign_libraries(void)
{
	struct string_list system = { 0 };
	char path[PATH_MAX];

	read_list(LINK_SYSTEM, &system);
	if (system.count) {
		/* Under a name that overlay's options can carry, whatever is in its own. */
		mount_on("/foreign", path_printf(path, HOST_ROOT "%s/lib", system.items[0]), NULL,
			 MS_BIND, NULL);
		mount_on(HOST_ROOT "/lib", "overlay", "overlay", MS_RDONLY,
			 "lowerdir=/foreign:" HOST_ROOT "/lib");
	}
	string_list_free(&system);
}

static void mount_users_files(void)
{
	struct string_list live = { 0 };

	mount_on(HOST_ROOT, LINK_TAG_CACHED, "9p", MS_NOATIME, OPTIONS_9P ",cache=loose");
	mount_on(LIVE_ROOT, LINK_TAG_LIVE, "9p", MS_NOATIME, OPTIONS_9P ",cache=none");
	mount_on(HOST_ROOT "/dev", "/dev", NULL, MS_BIND | MS_REC, NULL);
	mount_on(HOST_ROOT "/proc", "/proc", NULL, MS_BIND, NULL);
	mount_on(HOST_ROOT "/sys", "/sys", NULL, MS_BIND, NULL);
	mount_foreign_libraries();

	read_list(LINK_LIVE, &live);
	for (size_t i = 0; i < live.count; i++)
		mount_live(live.items[i]);
	string_list_free(&live);
}

static void link_standard_streams(void)
{
	if (symlink("/proc/self/fd", "/dev/fd") || symlink("fd/0", "/dev/stdin") ||
	    symlink("fd/1", "/dev/stdout") || symlink("fd/2", "/dev/stderr"))
		die("cannot make the links in /dev");
}

static void raise_loopback(void)
{
	struct ifreq request = { .ifr_name = "lo", .ifr_flags = IFF_UP };
	int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);

	if (fd < 0 || ioctl(fd, SIOCSIFFLAGS, &request))
		die("cannot bring up the loopback interface");
	close(fd);
}

void set_up_system(void)
{
	mount_on("/dev", "devtmpfs", "devtmpfs", 0, NULL);
	mount_on("/dev/pts", "devpts", "devpts", 0, NULL);
	mount_on("/dev/shm", "tmpfs", "tmpfs", 0, NULL);
	mount_on("/proc", "proc", "proc", 0, NULL);
	mount_on("/sys", "sysfs", "sysfs", 0, NULL);
	link_standard_streams();

	load_modules();
	if (chmod("/dev/kvm", 0666))
		die("KVM did not start, so there is no /dev/kvm");
	/* A guest's RAM is shared memory, and under QEMU each first touch of a page is slow. */
	set("/sys/kernel/mm/transparent_hugepage/shmem_enabled", "always");
	raise_loopback();
}

static void catch_up(const struct link_job *job)
{
	int fd = open("/dev/urandom", O_WRONLY | O_CLOEXEC);

	if (clock_settime(CLOCK_REALTIME, &job->time) ||
	    write_all(fd, job->seed, sizeof(job->seed)))
		die("cannot set the time and the random seed");
	/* It refuses while the generator has no seed at all, and then has nothing to repeat. */
	ioctl(fd, RNDRESEEDCRNG);
	close(fd);
}

void set_up_for_job(const struct link_job *job)
{
	restart_timers();
	catch_up(job);
	give_devices_to_vfio();
	mount_users_files();
	if (job->nr_late_cpus)
		start_late_cpus(job->nr_late_cpus);
}

int open_packet_socket(void)
{
	struct sockaddr_ll address = {
		.sll_family = AF_PACKET,
		.sll_protocol = htons(ETH_P_ALL),
		.sll_ifindex = (int)if_nametoindex("eth0"),
	};
	/* The frames are the guest's: they bear its address, and this kernel sends none itself. */
	struct ifreq request = { .ifr_name = "eth0", .ifr_flags = IFF_UP | IFF_PROMISC };
	/* Merged segments would make frames that are too long for the guest's card. */
	struct ethtool_value no_merging = { .cmd = ETHTOOL_SGRO, .data = 0 };
	struct ifreq offloads = { .ifr_name = "eth0", .ifr_data = (void *)&no_merging };
	int fd = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);

	set("/proc/sys/net/ipv6/conf/eth0/disable_ipv6", "1");
	if (fd < 0 || ioctl(fd, SIOCETHTOOL, &offloads) || ioctl(fd, SIOCSIFFLAGS, &request) ||
	    bind(fd, (struct sockaddr *)&address, sizeof(address)))
		die("cannot open the network");
	return fd;
}
