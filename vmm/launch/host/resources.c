// SPDX-License-Identifier: MIT
#include "vmm/launch/host/resources.h"

#include <errno.h>
#include <fcntl.h>
#include <gelf.h>
#include <stdlib.h>
#include <unistd.h>

#include "config.h"
#include "vmm/launch/host/process.h"

static const struct {
	const char *built;     /* in the build folder */
	const char *installed; /* under the prefix, unless absolute */
} places[] = {
	[RESOURCE_AGENT] = { "agent-source", HVSAN_DATADIR "/agent" },
	[RESOURCE_GUEST_INIT] = { "guest-agent/init/hvsan-init", HVSAN_LIBEXECDIR "/hvsan-init" },
	[RESOURCE_HOST_INIT] = { "vmm/launch/hvsan-host-init",
				 HVSAN_LIBEXECDIR "/hvsan-host-init" },
};

int find_self(char path[PATH_MAX], struct error *err)
{
	if (!realpath("/proc/self/exe", path))
		return fail_errno(err, "cannot find hvsan's own binary through /proc/self/exe");
	return 0;
}

int find_resource(enum resource resource, char path[PATH_MAX], struct error *err)
{
	const char *installed = places[resource].installed;
	char folder[PATH_MAX], place[PATH_MAX];
	int ret = find_self(folder, err);

	if (ret)
		return ret;
	path_to_parent(folder);
	if (realpath(path_printf(place, "%s/%s", folder, places[resource].built), path))
		return 0;
	/* Next to the binary first, so that an installed tree can be moved. */
	if (realpath(path_printf(place, "%s/../%s", folder, installed), path))
		return 0;
	path_printf(place, "%s%s", installed[0] == '/' ? "" : HVSAN_PREFIX "/", installed);
	if (realpath(place, path))
		return 0;
	return fail(
		err, -ENOENT,
		"%s is missing; install hvsan again (meson install), or run it from its build folder",
		place);
}

static bool is_static_program(const char *path)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	bool is_static;
	size_t count;
	Elf *elf;

	if (fd < 0)
		return false;
	elf_version(EV_CURRENT);
	elf = elf_begin(fd, ELF_C_READ, NULL);
	is_static = elf && !elf_getphdrnum(elf, &count);
	for (size_t i = 0; is_static && i < count; i++) {
		GElf_Phdr header;

		is_static = gelf_getphdr(elf, (int)i, &header) && header.p_type != PT_INTERP;
	}
	elf_end(elf);
	close(fd);
	return is_static;
}

int find_busybox(char path[PATH_MAX], struct error *err)
{
	static const char *const names[] = { "busybox", "busybox-static", "busybox.static" };

	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		if (find_program(names[i], path) && is_static_program(path))
			return 0;
		if (is_static_program(path_printf(path, "/bin/%s", names[i])) ||
		    is_static_program(path_printf(path, "/sbin/%s", names[i])))
			return 0;
	}
	return fail(
		err, -ENOENT,
		"no static BusyBox for the guest; install it: sudo apt-get install busybox-static");
}
