// SPDX-License-Identifier: MIT
/* Loopback, and the fixed addresses of the user-mode network. */
#include <arpa/inet.h>
#include <errno.h>
#include <net/if.h>
#include <net/route.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "guest-agent/init/init.h"

#define HOST_NAME "hvsan"
#define RESOLV_CONF "/etc/resolv.conf"

static struct sockaddr address(const char *dotted)
{
	struct sockaddr_in in = { .sin_family = AF_INET, .sin_addr.s_addr = inet_addr(dotted) };
	struct sockaddr generic;

	memcpy(&generic, &in, sizeof(generic));
	return generic;
}

static int set_up_ethernet(int control, struct error *err)
{
	struct ifreq own = { .ifr_name = "eth0", .ifr_addr = address("10.0.2.15") };
	struct ifreq mask = { .ifr_name = "eth0", .ifr_netmask = address("255.255.255.0") };
	struct ifreq up = { .ifr_name = "eth0", .ifr_flags = IFF_UP | IFF_MULTICAST };
	struct rtentry route = {
		.rt_dst = address("0.0.0.0"),
		.rt_genmask = address("0.0.0.0"),
		.rt_gateway = address("10.0.2.2"),
		.rt_flags = RTF_UP | RTF_GATEWAY,
	};
	int ret;

	if (ioctl(control, SIOCSIFADDR, &own) || ioctl(control, SIOCSIFNETMASK, &mask) ||
	    ioctl(control, SIOCSIFFLAGS, &up) ||
	    (ioctl(control, SIOCADDRT, &route) && errno != EEXIST))
		return fail_errno(err, "cannot configure eth0, which needs CONFIG_VIRTIO_NET");
	/* In a host's root this is often a link into /run. */
	unlink(RESOLV_CONF);
	ret = ensure_folder("/etc", err);
	return ret ? ret : write_text_file(RESOLV_CONF, "nameserver 10.0.2.3\n", err);
}

int set_up_network(const struct plan *plan, struct error *err)
{
	struct ifreq loopback = { .ifr_name = "lo", .ifr_flags = IFF_UP };
	int control = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	bool wanted = plan_next(plan, PLAN_NET, NULL);
	int ret;

	if (sethostname(HOST_NAME, strlen(HOST_NAME)))
		return fail_errno(err, "cannot name the guest");
	if (control < 0)
		return wanted ? fail_errno(err, "--net needs a kernel with CONFIG_INET") : 0;
	ioctl(control, SIOCSIFFLAGS, &loopback);
	ret = wanted ? set_up_ethernet(control, err) : 0;
	close(control);
	return ret;
}
