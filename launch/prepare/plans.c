// SPDX-License-Identifier: MIT
#include "launch/prepare/plans.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>

#include "launch/host/resources.h"
#include "patch/kernel/plans.h"

#define PLANS_KIND "plans"
#define PLANS_FILE "plans"
/* Older plans are dropped once they take more. Those of a whole kernel take about half. */
#define MAX_KEPT_BYTES (320 * MIB)

/* A plan is used only for the code that it was made for. The key merely keeps the file short. */
static void find_known(struct run_plans *plans, const struct run_spec *spec, const char *kernel_dir,
		       const struct string_list *watches)
{
	char path[PATH_MAX];
	struct error ignored;

	if (is_foreign(spec->target) ? find_resource(spec->target, RESOURCE_HVSAN, path, &ignored)
				     : find_self(path, &ignored))
		return;
	cache_key_init(&plans->key);
	cache_key_add_identity(&plans->key, path);
	cache_key_add(&plans->key, path_name(kernel_dir));
	cache_key_add(&plans->key, spec->cpus > 1 ? "several CPUs" : "one CPU");
	for (size_t i = 0; i < watches->count; i++)
		cache_key_add(&plans->key, watches->items[i]);
	plans->is_cached = true;
	if (cache_find(&(struct cache_recipe){ .kind = PLANS_KIND, .key = plans->key }, path))
		path_printf(plans->known, "%s/" PLANS_FILE, path);
}

void plans_prepare(struct run_plans *plans, const struct run_inputs *inputs, const char *kernel_dir,
		   const struct string_list *watches)
{
	void *flag = mmap(NULL, sizeof(*plans->is_claimed), PROT_READ | PROT_WRITE,
			  MAP_SHARED | MAP_ANONYMOUS, -1, 0);

	*plans = (struct run_plans){ .is_claimed = flag == MAP_FAILED ? NULL : flag };
	if (inputs->handover) {
		path_printf(plans->known, "%s", inputs->handover->plans ?: "");
		plans->fd = (int)inputs->handover->plans_fd;
		return;
	}
	find_known(plans, inputs->spec, kernel_dir, watches);
	if (plans->is_cached)
		plans->fd = memfd_create("plans", MFD_CLOEXEC);
	plans->fd = plans->fd < 0 ? 0 : plans->fd;
}

int plans_claim(const struct run_plans *plans)
{
	return plans->is_claimed && !atomic_flag_test_and_set(plans->is_claimed) ? plans->fd : 0;
}

struct all_plans {
	struct span fresh, known;
};

static int write_plans(void *context, const char *dir, struct error *err)
{
	const struct all_plans *all = context;
	char path[PATH_MAX];
	int fd = open(path_printf(path, "%s/" PLANS_FILE, dir), O_WRONLY | O_CREAT | O_CLOEXEC,
		      0666);
	int ret = fd < 0 ? -errno : write_all(fd, all->fresh.data, plans_whole_size(all->fresh));

	if (!ret && all->known.size <= MAX_KEPT_BYTES)
		ret = write_all(fd, all->known.data, all->known.size);
	close_fd(&fd);
	return ret ? fail(err, ret, "cannot write %s", path) : 0;
}

void plans_finish(struct run_plans *plans)
{
	struct all_plans all = { 0 };
	char path[PATH_MAX];
	struct error ignored;

	if (plans->is_cached && plans->fd &&
	    !map_file(&all.fresh, path_printf(path, "/proc/self/fd/%d", plans->fd), &ignored) &&
	    plans_whole_size(all.fresh)) {
		if (map_file(&all.known, plans->known, &ignored))
			all.known = (struct span){ 0 };
		cache_replace(
			&(struct cache_recipe){ PLANS_KIND, plans->key, &all, write_plans, NULL },
			&ignored);
	}
	unmap_file(&all.fresh);
	unmap_file(&all.known);
	if (plans->fd)
		close_fd(&plans->fd);
	if (plans->is_claimed)
		munmap(plans->is_claimed, sizeof(*plans->is_claimed));
}
