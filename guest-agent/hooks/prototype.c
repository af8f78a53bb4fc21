// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The monitor reads the kernel's BTF. A kernel without it is taken to have its arguments in the
 * order of the function's row, which the self-test then proves or refutes.
 */
#include "hooks/prototype.h"
#include "hooks/arguments.h"

#define DESCRIBE_KIND(name, member, spellings) [name] = { ARG(member), spellings },

static const struct {
	u8 member;
	const char *spellings;
} kinds[] = { ARGUMENT_KINDS(DESCRIBE_KIND) };

static u64 ask_for_parameter(const char *function, const char *spellings)
{
	struct hvsan_text message = {};

	snprintf(message.text, sizeof(message.text), "%s %s", function, spellings);
	return hypercall(HVSAN_OP_PARAMETER, &message);
}

static void use_argument(struct allocator_function *function, unsigned int position, u8 kind)
{
	function->members[position] = kinds[kind].member;
	function->nr_args = max_t(u8, function->nr_args, position + 1);
}

int prototype_resolve(struct allocator_function *function)
{
	const char *name = function->hook.name;
	unsigned int i;

	for (i = 0; i < CALL_ARGS; i++) {
		u8 kind = function->args[i] & ~MAY_BE_ABSENT;
		u64 answer;

		if (kind == OTHER)
			continue;
		answer = ask_for_parameter(name, kinds[kind].spellings);
		if (answer == HVSAN_NO_PROTOTYPE)
			answer = HVSAN_FIRST_PARAMETER + i;
		if (answer - HVSAN_FIRST_PARAMETER < CALL_ARGS)
			use_argument(function, answer - HVSAN_FIRST_PARAMETER, kind);
		else if (answer != HVSAN_NO_PARAMETER || !(function->args[i] & MAY_BE_ABSENT))
			return give_up(
				-EINVAL,
				"cannot hook %s(): in this kernel it has no argument like %s", name,
				kinds[kind].spellings);
	}
	return 0;
}
