/* SPDX-License-Identifier: MIT */
/* hvsan syzkaller: guests as the machines of a syz-manager, by its "proxyapp" protocol. */
#ifndef HVSAN_SYZKALLER_SYZKALLER_H
#define HVSAN_SYZKALLER_SYZKALLER_H

#include "syzkaller/config.h"
#include "syzkaller/rpc.h"

struct syzkaller_options {
	unsigned int guests; /* 0 for one */
	bool prints_config;
	const struct string_list *given; /* every option, as --name=value */
};

/*
 * For SYZKALLER_PROGRAM: wait for the manager's configuration, enter its folder, and get its
 * arguments.
 */
int syzkaller_await_arguments(struct rpc *rpc, struct string_list *arguments, struct error *err);
/* @rpc is zeroed, or has been through that. Returns the exit status, or -errno. */
int syzkaller_main(const struct run_spec *spec, const struct syzkaller_options *options,
		   struct rpc *rpc, struct error *err);

#endif
