// SPDX-License-Identifier: MIT
#include "launch/kernel/config.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

int config_read(const struct kernel *kernel, struct text *config)
{
	const struct system *system = &kernel->system;
	char path[PATH_MAX];

	text_printf(config, "\n");
	if (kernel->headers[0] &&
	    (!read_file(path_printf(path, "%s/include/config/auto.conf", kernel->headers),
			config) ||
	     !read_file(path_printf(path, "%s/.config", kernel->headers), config)))
		return 0;
	if (system_resolve(system, path_printf(path, "/boot/config-%s", kernel->release), path) ||
	    system_resolve(system, path_printf(path, "/lib/modules/%s/config", kernel->release),
			   path))
		return read_file(path, config);
	return -ENOENT;
}

static const char *find_value(const struct text *config, const char *option)
{
	char start[PATH_MAX];
	const char *line = strstr(text_str(config), path_printf(start, "\nCONFIG_%s=", option));

	return line ? line + strlen(start) : "";
}

bool config_has(const struct text *config, const char *option)
{
	return starts_with(find_value(config, option), "y\n");
}

unsigned long config_number(const struct text *config, const char *option)
{
	return strtoul(find_value(config, option), NULL, 0);
}

bool kernel_has_option(const struct kernel *kernel, const char *option)
{
	struct text config = { 0 };
	bool set = !config_read(kernel, &config) && config_has(&config, option);

	text_free(&config);
	return set;
}
