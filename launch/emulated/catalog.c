// SPDX-License-Identifier: MIT
/*
 * QEMU lists its models under headings, one to a line:
 *
 *	Storage devices:
 *	name "ich9-ahci", bus PCI, alias "ahci"
 */
#include "launch/emulated/catalog.h"

#include <errno.h>
#include <fnmatch.h>
#include <stdio.h>
#include <string.h>

#include "launch/host/process.h"
#include "util/string_list.h"

/* Without these, a virtio device would take the guest's addresses for the emulated host's. */
#define THROUGH_IOMMU ",disable-legacy=on,iommu_platform=on"

/* What the headings do not tell. The first row that matches a model is the one for it. */
static const struct recipe {
	const char *pattern; /* as fnmatch() takes it, with FNM_EXTMATCH */
	const char *refusal;
	const char *options;
	bool is_disk;
	const char *disk, *disk_bus;
} recipes[] = {
	{ "pvscsi", .refusal = "its DMA goes round the IOMMU" },
	{ "lsi53c895a", .refusal = "its scripts address its own BARs, which the guest has moved" },
	{ "virtio-*-transitional", .refusal = "give the model without that ending" },
	{ "@(vhost-*|x-pci-proxy-dev)", .refusal = "it needs a back end outside QEMU" },
	{ "vfio-pci*", .refusal = "for a device of this host's, give --vfio" },
	{ "@(AMDVI-PCI|virtio-iommu*)", .refusal = "the emulated host has an IOMMU already" },
	{ "piix?-ide", .refusal = "it works only at a PC's fixed ports; give ahci" },

	{ "nvme", .options = ",serial=hvsan", .is_disk = true },
	{ "usb-storage", .is_disk = true },
	{ "virtio-blk-pci", .options = THROUGH_IOMMU, .is_disk = true },
	{ "virtio-scsi-pci", .options = THROUGH_IOMMU, .disk = "scsi-hd" },
	{ "virtio-*", .options = THROUGH_IOMMU },
	{ "ich9-ahci", .disk = "ide-hd" },
	/* Linux passes over a SAS disk that has no address. */
	{ "mptsas*", .disk = "scsi-hd,scsi-id=0,wwn=0x5000000000000001" },
	{ "@(am53c974|dc390|lsi53c*|megasas*|usb-bot|usb-uas)", .disk = "scsi-hd,scsi-id=0" },
	{ "sdhci-pci", .disk = "sd-card", .disk_bus = "sd-bus" },
	/* Its own 28 bits would not reach the arena. */
	{ "edu", .options = ",dma_mask=0xffffffffffffffff" },
	{ "*", .options = "" },
};

int catalog_read(struct text *catalog, const char *qemu, struct error *err)
{
	const struct process_spec spec = { .argv = (const char *[]){ qemu, "-device", "help",
								     NULL } };
	int ret = process_run(&spec, catalog, err);

	return ret > 0 ? fail(err, -EIO, "%s does not list its devices", qemu) : ret;
}

static bool has_name(const char *line, const char *key, const char *name)
{
	char field[2 * MODEL_NAME_SIZE];

	snprintf(field, sizeof(field), "%s \"%s\"", key, name);
	return strlen(name) < MODEL_NAME_SIZE && strstr(line, field);
}

static int describe(const char *heading, const char *line, struct device_model *model,
		    struct error *err)
{
	const struct recipe *recipe = recipes;

	*model = (struct device_model){ .is_usb = strstr(line, ", bus usb-bus") };
	sscanf(line, "name \"%63[^\"]", model->name);
	if (!model->is_usb && !strstr(line, ", bus PCI"))
		return fail(err, -ENOTSUP, "it is neither a PCI nor a USB device");
	while (fnmatch(recipe->pattern, model->name, FNM_EXTMATCH))
		recipe++;
	if (recipe->refusal)
		return fail(err, -ENOTSUP, "it cannot be passed through: %s", recipe->refusal);
	if (!model->is_usb && starts_with(heading, "Controller/Bridge"))
		return fail(err, -ENOTSUP, "it cannot be passed through: it is a bridge");

	model->options = recipe->options ?: "";
	model->disk = recipe->disk;
	model->disk_bus = recipe->disk_bus;
	if (recipe->is_disk || recipe->disk)
		model->role = recipe->is_disk ? MODEL_DISK : MODEL_DISK_CONTROLLER;
	else if (starts_with(heading, "Network"))
		model->role = MODEL_NETWORK_CARD;
	else if (starts_with(heading, "USB") && !model->is_usb)
		model->role = MODEL_USB_CONTROLLER;
	return 0;
}

int catalog_find(const char *catalog, const char *name, struct device_model *model,
		 struct error *err)
{
	struct string_list lines = { 0 };
	const char *heading = "";
	int ret =
		fail(err, -ENOENT,
		     "QEMU has no model of that name; qemu-system-x86_64 -device help lists them");

	string_list_split(&lines, catalog, "\n");
	for (size_t i = 0; i < lines.count && ret == -ENOENT; i++) {
		const char *line = lines.items[i];

		if (!starts_with(line, "name "))
			heading = line;
		else if (has_name(line, "name", name) || has_name(line, "alias", name))
			ret = describe(heading, line, model, err);
	}
	string_list_free(&lines);
	return ret;
}
