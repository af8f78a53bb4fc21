// SPDX-License-Identifier: MIT
#include "launch/kernel/needs.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "launch/host/packages.h"
#include "launch/kernel/depmod.h"

static const struct {
	const char *option, *alternative, *purpose;
} agent_options[] = {
	{ "MODULES", NULL, "the agent needs to be loaded" },
	{ "KALLSYMS", NULL, "the agent needs to find the allocators" },
	{ "DYNAMIC_FTRACE_WITH_ARGS", "DYNAMIC_FTRACE_WITH_REGS",
	  "the agent needs to hook the allocators (it comes with CONFIG_FUNCTION_TRACER and CONFIG_DYNAMIC_FTRACE)" },
	{ "SLUB", NULL, "the agent needs since it knows no other slab allocator" },
	{ "BLK_DEV_INITRD", NULL, "brings the agent into the guest" },
	{ "BINFMT_ELF", NULL, "the guest's init needs to start" },
	{ "DEVTMPFS", NULL, "the guest's init needs for /dev" },
	{ "PCI", NULL, "the guest's devices need" },
	{ "ACPI", "ARM64", "describes the machine to the guest" },
};

/* With any of these, a kernel refuses the agent, which is not signed. */
static const char *const signing_options[] = {
	"MODULE_SIG_FORCE",
	"LOCK_DOWN_KERNEL_FORCE_INTEGRITY",
	"LOCK_DOWN_KERNEL_FORCE_CONFIDENTIALITY",
};

int kernel_need_image(const struct kernel *kernel, struct error *err)
{
	char advice[PATH_MAX];

	if (!kernel->image[0])
		return fail(err, -ENOENT, "kernel %s has no image in /boot; install it%s",
			    kernel->release,
			    how_to_install_release(&kernel->system, PACKAGE_KERNEL_IMAGE,
						   kernel->release, advice));
	if (access(kernel->image, R_OK))
		return fail(err, -errno,
			    "cannot read the kernel %s: %m; allow it: sudo chmod a+r %s",
			    kernel->image, kernel->image);
	return 0;
}

int kernel_need_headers(const struct kernel *kernel, struct error *err)
{
	char advice[PATH_MAX];

	if (kernel->headers[0])
		return 0;
	if (is_foreign(kernel->target) && !kernel->system.standalone)
		return fail(
			err, -ENOENT,
			"kernel %s has no headers beside it; give --kernel the image in its build tree",
			kernel->release);
	return fail(
		err, -ENOENT,
		"kernel %s has no headers in /lib/modules/%s/build; install them%s (or give --kernel the image in its build tree)",
		kernel->release, kernel->release,
		how_to_install_release(&kernel->system, PACKAGE_KERNEL_HEADERS, kernel->release,
				       advice));
}

static bool is_set(const struct text *config, const char *option)
{
	return option && config_has(config, option);
}

static int kernel_need_agent_options(const struct kernel *kernel, struct error *err)
{
	struct text config = { 0 };
	int ret = config_read(kernel, &config);

	if (ret)
		error_format(
			err,
			"%s has no kernel configuration; install the headers again, or run make modules_prepare there",
			kernel->headers);
	for (size_t i = 0; !ret && i < ARRAY_SIZE(agent_options); i++)
		if (!is_set(&config, agent_options[i].option) &&
		    !is_set(&config, agent_options[i].alternative))
			ret = fail(
				err, -ENOTSUP,
				"kernel %s lacks CONFIG_%s, which %s; turn it on and rebuild, or use a distribution's kernel",
				kernel->release, agent_options[i].option, agent_options[i].purpose);
	for (size_t i = 0; !ret && i < ARRAY_SIZE(signing_options); i++)
		if (is_set(&config, signing_options[i]))
			ret = fail(
				err, -ENOTSUP,
				"kernel %s has CONFIG_%s, so it would refuse the unsigned agent; turn that off and rebuild",
				kernel->release, signing_options[i]);
	text_free(&config);
	return ret;
}

int kernel_need_all(const struct kernel *kernel, struct error *err)
{
	int ret = kernel_need_image(kernel, err) ?: kernel_need_headers(kernel, err);

	return ret ?: kernel_need_agent_options(kernel, err);
}

int kernel_find_guest(struct kernel *kernel, const struct target *target, const char *root,
		      const char *name, struct error *err)
{
	int ret = kernel_find(kernel, target, root, name, err) ?: kernel_need_all(kernel, err);

	return ret ?: kernel_index_modules(kernel, err);
}
