/* SPDX-License-Identifier: MIT */
/* The subcommands. Each returns hvsan's exit status, or -errno for main() to report. */
#ifndef HVSAN_CLI_COMMANDS_H
#define HVSAN_CLI_COMMANDS_H

#include "cli/command_line.h"

int command_run(const struct command_line *line, struct error *err);
int command_fuzz(const struct command_line *line, struct error *err);
int command_syzkaller(const struct command_line *line, struct error *err);
/* As SYZKALLER_PROGRAM, which gets its arguments from the manager. */
int command_syzkaller_by_name(struct error *err);
int command_build(const struct command_line *line, struct error *err);
int command_domain(const struct command_line *line, struct error *err);
int command_doctor(const struct command_line *line, struct error *err);
int command_emulate(const struct command_line *line, struct error *err);

#endif
