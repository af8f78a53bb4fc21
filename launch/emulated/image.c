// SPDX-License-Identifier: MIT
#include "launch/emulated/image.h"

#include <errno.h>
#include <unistd.h>

#include "launch/emulated/model.h"
#include "launch/host/cpio.h"
#include "launch/host/packages.h"
#include "launch/host/resources.h"
#include "launch/modules/modules.h"

#define MAX_INITRAMFS (256 * MIB)
/* Before it, KVM lacks what the VMM needs. */
#define OLDEST_HOST KERNEL_SERIES(5, 15)

static void list_drivers(const struct target *target, struct string_list *names)
{
	string_list_split(names, "virtio_pci virtio_console 9pnet_virtio 9p", " ");
	if (host_model(target)->kvm_driver)
		string_list_add(names, host_model(target)->kvm_driver);
	if (is_foreign(target))
		string_list_add(names, "overlay");
}

static bool can_be_host(const struct kernel *kernel)
{
	struct string_list drivers = { 0 };
	bool can;

	list_drivers(kernel->target, &drivers);
	can = kernel_series(kernel->release) >= OLDEST_HOST && kernel->image[0] &&
	      !access(kernel->image, R_OK) &&
	      kernel_has_modules(kernel, string_list_items(&drivers));
	string_list_free(&drivers);
	return can;
}

static bool find_host(struct kernel *kernel, const struct system *system, uint64_t newest)
{
	struct string_list releases = { 0 };
	bool found = false;

	kernel_list_installed(system, &releases);
	for (size_t i = 0; i < releases.count && !found; i++) {
		kernel_describe_installed(kernel, system, releases.items[i]);
		found = kernel_series(kernel->release) <= newest && can_be_host(kernel);
	}
	string_list_free(&releases);
	return found;
}

int emulated_find_kernel(struct kernel *kernel, const struct target *target,
			 const struct kernel *fallback, struct error *err)
{
	char advice[PATH_MAX];
	struct system system;
	int ret = system_open(&system, target, NULL, err);

	if (ret)
		return ret;
	if (find_host(kernel, &system, NEWEST_PROVEN_HOST) ||
	    find_host(kernel, &system, UINT64_MAX))
		return 0;
	if (fallback && can_be_host(fallback)) {
		*kernel = *fallback;
		return 0;
	}
	return fail(
		err, -ENOENT,
		"the emulated host needs a readable kernel in %s/boot, 5.15 or later, with KVM, 9p and virtio; install one%s",
		system.root, how_to_install(&system, PACKAGE_KERNEL_IMAGE, advice));
}

static int add_drivers(struct cpio *cpio, const struct emulated_job *job, struct error *err)
{
	struct module_set set = { .kernel = job->kernel };
	struct string_list drivers = { 0 };
	unsigned int count = 0;
	char name[PATH_MAX];
	int ret = 0;

	list_drivers(job->kernel->target, &drivers);
	if (job->net)
		string_list_add(&drivers, "virtio_net");
	if (job->devices->addresses.count)
		string_list_split(&drivers, "vfio_iommu_type1 vfio_pci", " ");
	for (size_t i = 0; !ret && i < drivers.count; i++)
		ret = module_set_load(&set, drivers.items[i], err);
	for (const struct module *module = set.load_order; !ret && module;
	     module = module->next_to_load)
		cpio_add_bytes(cpio, path_printf(name, LINK_MODULE, count++),
			       module->file.image.data, module->file.image.len);
	module_set_free(&set);
	string_list_free(&drivers);
	return ret;
}

int emulated_initramfs(const struct emulated_job *job, struct error *err)
{
	char init[PATH_MAX];
	struct cpio cpio;
	int ret = find_resource(job->kernel->target, RESOURCE_HOST_INIT, init, err);

	if (ret)
		return ret;
	cpio_start(&cpio, MAX_INITRAMFS);
	cpio_add_path(&cpio, "/init", init);
	if (!cpio.ret)
		cpio.ret = add_drivers(&cpio, job, &cpio.err);
	return cpio_finish(&cpio, err);
}
