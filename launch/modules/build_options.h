/* SPDX-License-Identifier: MIT */
/* What the user has asked of the builds of their modules, and how make is told. */
#ifndef HVSAN_LAUNCH_MODULES_BUILD_OPTIONS_H
#define HVSAN_LAUNCH_MODULES_BUILD_OPTIONS_H

#include "launch/modules/instrument.h"

struct build_options {
	enum instrumentation checks;
	struct string_list variables; /* NAME=VALUE */
	unsigned int jobs;	      /* 0: as MAKEFLAGS says, or else one for each CPU */
};

int build_check_variable(const char *assignment, struct error *err);

/*
 * Add MAKEFLAGS to @env, so that every make of a build gets the jobs and @variables. With NULL
 * @options the build is hvsan's own, and takes only the jobs from the user's MAKEFLAGS.
 */
void build_add_makeflags(struct string_list *env, const struct build_options *options,
			 const struct string_list *variables);

#endif
