// SPDX-License-Identifier: MIT
#include "launch/host/resources.h"

#include <errno.h>
#include <stdlib.h>

#include "config.h"

static const struct {
	const char *built;     /* in the build folder */
	const char *installed; /* in HVSAN_LIBEXECDIR */
} places[] = {
	[RESOURCE_GUEST_INIT] = { "guest-agent/init/hvsan-init", "hvsan-init" },
	[RESOURCE_HOST_INIT] = { "launch/hvsan-host-init", "hvsan-host-init" },
	[RESOURCE_HVSAN] = { "hvsan", "hvsan" },
	[RESOURCE_SYSTEM] = { "root", "root" },
	[RESOURCE_QEMU] = { "qemu", "qemu" },
};

int find_self(char path[PATH_MAX], struct error *err)
{
	if (!realpath("/proc/self/exe", path))
		return fail_errno(err, "cannot find hvsan's own binary through /proc/self/exe");
	return 0;
}

/* @installed is under the prefix, unless it is absolute. */
static int find(const char *built, const char *installed, char path[PATH_MAX], struct error *err)
{
	char folder[PATH_MAX], place[PATH_MAX];
	int ret = find_self(folder, err);

	if (ret)
		return ret;
	path_to_parent(folder);
	if (realpath(path_printf(place, "%s/%s", folder, built), path))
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

int find_agent(char path[PATH_MAX], struct error *err)
{
	return find("agent-source", HVSAN_DATADIR "/agent", path, err);
}

int find_resource(const struct target *target, enum resource resource, char path[PATH_MAX],
		  struct error *err)
{
	char folder[PATH_MAX] = "", built[PATH_MAX], installed[PATH_MAX];
	int ret;

	if (is_foreign(target))
		path_printf(folder, "%s/", target->name);
	path_printf(built, "%s%s", folder, places[resource].built);
	path_printf(installed, HVSAN_LIBEXECDIR "/%s%s", folder, places[resource].installed);
	ret = find(built, installed, path, err);
	if (!ret || !is_foreign(target))
		return ret;
	if (target->id != TARGET_ARM64)
		return fail(err, -ENOTSUP, "%s guests need an %s machine", target->name,
			    target->name);
	return fail(
		err, ret,
		"this hvsan lacks its arm64 parts; in its source, run ./dev build arm64, or ./dev install PREFIX arm64");
}

int find_system(const struct target *target, char path[PATH_MAX], struct error *err)
{
	path[0] = '\0';
	return is_foreign(target) ? find_resource(target, RESOURCE_SYSTEM, path, err) : 0;
}
