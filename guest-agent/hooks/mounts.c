// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * A test for a booted system expects these file systems to be there, and one for a bare guest
 * mounts them itself. Each has a single superblock, which the kernel will not stack on itself, and
 * user space can put nothing in between that still works as that file system. So the first such
 * mount(2) is told that it has succeeded, and the caller has just what it asked for.
 */
#include <linux/fs.h>
#include <linux/namei.h>
#include <uapi/linux/mount.h>

#include "core/hook.h"
#include "core/hypercall.h"
#include "hooks/mounts.h"

struct mount_args {
	const char *source;
	const struct path *target;
	const char *type;
	unsigned long flags;
};

/* As in init/filesystems.c. */
static struct premounted {
	const char *type, *path;
	const struct super_block *super; /* only ever compared; NULL once it has been claimed */
} premounted[] = {
	{ "cgroup2", "/sys/fs/cgroup" },
	{ "mqueue", "/dev/mqueue" },
	{ "configfs", "/sys/kernel/config" },
};

static bool claim(const struct mount_args *args)
{
	const struct super_block *super = args->target->dentry->d_sb;
	size_t i;

	if (!args->type || (args->flags & (MS_REMOUNT | MS_BIND | MS_MOVE)))
		return false;
	for (i = 0; i < ARRAY_SIZE(premounted); i++) {
		if (!strcmp(args->type, premounted[i].type))
			return cmpxchg(&premounted[i].super, super, NULL) == super;
	}
	return false;
}

static unsigned long handle_mount(struct call *call)
{
	int error = call_through(call);

	return error == -EBUSY && claim(call_args(call)) ? 0 : error;
}

static struct hook mount_hook = { { "path_mount" }, .optional = true, .handle = handle_mount };

/* Under a guest's own init, nothing is mounted yet, and so nothing is hooked. */
int mount_hooks_init(void)
{
	bool any = false;
	struct path path;
	size_t i;

	for (i = 0; i < ARRAY_SIZE(premounted); i++) {
		if (kern_path(premounted[i].path, 0, &path))
			continue;
		if (!strcmp(path.dentry->d_sb->s_type->name, premounted[i].type)) {
			premounted[i].super = path.dentry->d_sb;
			any = true;
		}
		path_put(&path);
	}
	return any ? hooks_add(&mount_hook, 1) : 0;
}
