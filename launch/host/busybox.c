// SPDX-License-Identifier: MIT
#include "launch/host/busybox.h"

#include <errno.h>
#include <fcntl.h>
#include <gelf.h>
#include <unistd.h>

#include "launch/host/packages.h"
#include "launch/host/process.h"
#include "launch/host/resources.h"

static bool is_static_program(const struct target *target, const char *path)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	bool is_static;
	size_t count;
	Elf *elf;

	if (fd < 0)
		return false;
	elf_version(EV_CURRENT);
	elf = elf_begin(fd, ELF_C_READ, NULL);
	is_static = elf && target_of_program(fd) == target && !elf_getphdrnum(elf, &count);
	for (size_t i = 0; is_static && i < count; i++) {
		GElf_Phdr header;

		is_static = gelf_getphdr(elf, (int)i, &header) && header.p_type != PT_INTERP;
	}
	elf_end(elf);
	close(fd);
	return is_static;
}

int find_busybox(const struct target *target, char path[PATH_MAX], struct error *err)
{
	static const char *const names[] = { "busybox", "busybox-static", "busybox.static" };
	char system[PATH_MAX];
	int ret = find_system(target, system, err);

	if (ret)
		return ret;
	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		if (find_program(names[i], path) && is_static_program(target, path))
			return 0;
		if (is_static_program(target, path_printf(path, "%s/bin/%s", system, names[i])) ||
		    is_static_program(target, path_printf(path, "%s/sbin/%s", system, names[i])))
			return 0;
	}
	if (system[0])
		return fail(err, -ENOENT, "%s has no static bin/busybox; put one there", system);
	return fail(err, -ENOENT, "no static BusyBox for the guest; install it%s",
		    how_to_install(NULL, PACKAGE_BUSYBOX, path));
}
