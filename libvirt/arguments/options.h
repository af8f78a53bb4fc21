/* SPDX-License-Identifier: MIT */
/* hvsan's own options, from <qemu:commandline>. Two dashes tell them from QEMU's. */
#ifndef HVSAN_LIBVIRT_ARGUMENTS_OPTIONS_H
#define HVSAN_LIBVIRT_ARGUMENTS_OPTIONS_H

#include "libvirt/domain.h"

/* The options that only a domain has, beside those of hvsan run. */
#define OPTION_DIRECTORY "--directory"
#define OPTION_COMMAND "--command"
#define OPTION_ENCODED_COMMAND "--command-encoded" /* with %XX for a byte that XML cannot carry */

/* The options of hvsan run for which libvirt has XML of its own. */
#define OPTIONS_WITH_ELEMENTS \
	"--kernel --append --cpus --memory --disk --net --vfio --console --initrd --name"

/*
 * Take the option at @argv, and return how many words it has used. An option of hvsan run is not
 * checked here: the run of each boot parses it, and its refusal goes to the domain's log.
 */
int domain_add_option(struct domain *domain, const char *const *argv, struct error *err);

#endif
