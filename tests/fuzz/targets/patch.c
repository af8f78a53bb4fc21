// SPDX-License-Identifier: MIT
/* A module's file, through the patcher of whichever architecture this is built for. */
#include "arch/cpu.h"
#include "tests/e2e/patch_all/loader.h"
#include "tests/fuzz/fuzz.h"

static void check_places(const struct twin *twin)
{
	ensure(map_is_sound(twin->map, map_bytes(twin->map)));
	for (size_t i = 0; i < twin->nr_places; i++) {
		const struct twin_place *place = &twin->places[i], *before = place - !!i;
		gva_t running = twin_running_insn(twin, place_shipped(twin, place));

		ensure(before->offset <= place->offset);
		ensure(before->shipped <= place->shipped || i == twin->nr_usual_places);
		ensure(running == place_shipped(twin, place) ||
		       twin_place_at(twin, running)->shipped == place->shipped);
		if (place->kind == PLACE_TRIPWIRE)
			ensure(twin_place_at(twin, place_address(twin, place)) == place &&
			       twin_checked_insn(twin, place));
	}
}

static bool patch_file(struct span *in)
{
	struct patch_counts counts = { 0 };
	struct patch_source source;
	struct twin *twin = NULL;
	struct loaded loaded;
	struct error err;
	bool patched = load_module(&loaded, in->data, in->size, &source);

	source.probes = BIT(NR_PROBES) - 1;
	patched = patched && !patch_loaded(&loaded, &source, &counts, &twin, &err);
	ensure(counts.checked <= counts.accesses);
	if (patched)
		check_places(twin);
	twin_destroy(twin);
	free(loaded.bytes);
	return patched && counts.checked;
}

#ifdef HVSAN_ARCH_ARM64_CPU_STATE_H
FUZZ_TARGET(patch_arm64)
#else
FUZZ_TARGET(patch_x86_64)
#endif
{
	return patch_file(in);
}
