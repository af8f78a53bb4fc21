// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Following the watched modules as they come and go. */
#include "compat.h"
#include "core/traces.h"
#include "watch/chains.h"
#include "watch/modules.h"
#include "watch/names.h"
#include "watch/text.h"

/* The watched modules that are loaded, each at its place in the table of their code. */
static const struct module *loaded[MAX_WATCHED_MODULES];
static DEFINE_MUTEX(loaded_mutex);

static int place_of(const struct module *mod)
{
	int i;

	for (i = 0; i < MAX_WATCHED_MODULES; i++) {
		if (loaded[i] == mod)
			return i;
	}
	return -1;
}

static void add_text(int place, enum text_kind kind, const void *base, unsigned long size)
{
	const struct code_range range = { (unsigned long)base, size };

	if (!size)
		return;
	watched_text_add(place, kind, &range);
	chains_add_owner(&range);
}

static void add_module(const struct module *mod)
{
	int place = place_of(NULL);

	if (place < 0) {
		give_up(-E2BIG, "--watch matches more than %d modules; try --watch all",
			MAX_WATCHED_MODULES);
		return;
	}
	loaded[place] = mod;
	watched_text_name(place, mod->name);
	add_text(place, TEXT_CORE, module_code(mod), module_code_size(mod));
	add_text(place, TEXT_INIT, module_init_code(mod), module_init_code_size(mod));
}

static int on_module(struct notifier_block *block, unsigned long state, void *data)
{
	const struct module *mod = data;
	int place;

	mutex_lock(&loaded_mutex);
	if (state == MODULE_STATE_COMING)
		watch_forget_callers();
	if (state == MODULE_STATE_COMING && watch_names_module(mod->name))
		add_module(mod);
	place = place_of(mod);
	if (place >= 0 && state != MODULE_STATE_COMING)
		watched_text_remove(place, TEXT_INIT);
	if (place >= 0 && state == MODULE_STATE_GOING) {
		watched_text_remove(place, TEXT_CORE);
		loaded[place] = NULL;
	}
	traces_forget();
	mutex_unlock(&loaded_mutex);
	return NOTIFY_OK;
}

static struct notifier_block module_notifier = { .notifier_call = on_module };

int watch_list_modules(char *buffer, size_t size)
{
	int i, length = 0;

	mutex_lock(&loaded_mutex);
	for (i = 0; i < MAX_WATCHED_MODULES; i++) {
		if (loaded[i])
			length +=
				scnprintf(buffer + length, size - length, "%s\n", loaded[i]->name);
	}
	mutex_unlock(&loaded_mutex);
	return length;
}

int watch_modules_init(void)
{
	return watch_names_init() ?: chains_init() ?: register_module_notifier(&module_notifier);
}
