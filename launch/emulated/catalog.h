/* SPDX-License-Identifier: MIT */
/* QEMU's device models: which the installed one has, and what each needs around it. */
#ifndef HVSAN_LAUNCH_EMULATED_CATALOG_H
#define HVSAN_LAUNCH_EMULATED_CATALOG_H

#include "util/error.h"
#include "util/text.h"

#define MODEL_NAME_SIZE 64

struct device_model {
	char name[MODEL_NAME_SIZE]; /* never an alias */
	enum {
		MODEL_PLAIN,
		MODEL_NETWORK_CARD,
		MODEL_USB_CONTROLLER,
		MODEL_DISK,	       /* it holds an image itself */
		MODEL_DISK_CONTROLLER, /* @disk holds the image, on the model's bus */
	} role;
	bool is_usb;	     /* or else PCI */
	const char *options; /* that come before the user's, each behind a comma */
	const char *disk;
	const char *disk_bus; /* NULL if QEMU names the bus after the device's id */
};

/* Have the program @qemu list its models. */
int catalog_read(struct text *catalog, const char *qemu, struct error *err);
/* Fails, saying why, unless @catalog has the model and a guest can be given it. */
int catalog_find(const char *catalog, const char *name, struct device_model *model,
		 struct error *err);

#endif
