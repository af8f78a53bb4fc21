// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Linked last, to end the table of verbs. */
#include "lab.h"

static const struct lab_entry IN_VERB_TABLE table_end;
