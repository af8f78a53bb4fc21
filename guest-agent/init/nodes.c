// SPDX-License-Identifier: MIT
/* The device nodes that exist before their drivers do, since opening one loads its driver. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/utsname.h>

#include "guest-agent/init/init.h"
#include "util/file.h"

/* @line is such as "tun net/tun c10:200". */
static void make_node(char *line)
{
	const char *module = strsep(&line, " "), *name = strsep(&line, " ");
	char path[PATH_MAX], *rest;
	unsigned long major;

	if (module[0] == '#' || !line || !line[0])
		return;
	major = strtoul(line + 1, &rest, 10);
	if (*rest != ':' || make_folders(path_to_parent(path_printf(path, "/dev/%s", name)), 0755))
		return;
	mknod(path_printf(path, "/dev/%s", name), (line[0] == 'b' ? S_IFBLK : S_IFCHR) | 0600,
	      makedev(major, strtoul(rest + 1, NULL, 10)));
}

void make_static_nodes(void)
{
	char path[PATH_MAX], line[256];
	struct utsname system;
	FILE *list;

	uname(&system);
	list = fopen(path_printf(path, "/lib/modules/%s/modules.devname", system.release), "re");
	if (!list)
		return;
	while (fgets(line, sizeof(line), list))
		make_node(line);
	fclose(list);
}
