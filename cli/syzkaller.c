// SPDX-License-Identifier: MIT
/* hvsan syzkaller */
#include "cli/commands.h"
#include "syzkaller/syzkaller.h"

static int carry_out(const struct command_line *line, struct rpc *rpc, struct error *err)
{
	const struct syzkaller_options options = { line->fuzz.guests, line->prints_config,
						   &line->given };

	return syzkaller_main(&line->run, &options, rpc, err);
}

int command_syzkaller(const struct command_line *line, struct error *err)
{
	struct rpc rpc = { 0 };

	return carry_out(line, &rpc, err);
}

int command_syzkaller_by_name(struct error *err)
{
	struct string_list arguments = { 0 };
	struct command_line line;
	struct rpc rpc = { 0 };
	int ret = syzkaller_await_arguments(&rpc, &arguments, err);

	if (!ret) {
		ret = command_line_parse(&line, FOR_RUN | FOR_SYZKALLER,
					 string_list_items(&arguments), err)
			      ?: carry_out(&line, &rpc, err);
		command_line_free(&line);
	}
	string_list_free(&arguments);
	return ret;
}
