/* SPDX-License-Identifier: MIT */
/* A manager's configuration, and hvsan's own part of it, which comes back in CreatePool. */
#ifndef HVSAN_SYZKALLER_CONFIG_H
#define HVSAN_SYZKALLER_CONFIG_H

#include "launch/spec.h"

/* The manager starts its back end with no arguments. Under this name, hvsan takes them from it. */
#define SYZKALLER_PROGRAM "hvsan-syzkaller"

/* @given are the options, as --name=value. */
int config_print(const struct run_spec *spec, const struct string_list *given, struct error *err);
/* Enter the folder that @text names, and add its arguments to @arguments. */
int pool_config_read(const char *text, struct string_list *arguments, struct error *err);

#endif
