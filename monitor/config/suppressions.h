/* SPDX-License-Identifier: MIT */
/* The user's list of known bugs, which are counted but not reported. */
#ifndef HVSAN_MONITOR_CONFIG_SUPPRESSIONS_H
#define HVSAN_MONITOR_CONFIG_SUPPRESSIONS_H

#include "monitor/report/finding.h"
#include "util/error.h"

#define SUPPRESSIONS_MAX_BYTES (4 * MIB)

struct suppressions;

/* Add the rules in @path to *@list, which starts out NULL. A bad line is named by its number. */
int suppressions_load(struct suppressions **list, const char *path, struct error *err);
void suppressions_free(struct suppressions *list);

/* @list may be NULL. */
bool suppressions_match(const struct suppressions *list, const struct finding *finding);

#endif
