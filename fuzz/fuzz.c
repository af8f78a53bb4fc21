// SPDX-License-Identifier: MIT
/* From the options to a campaign or a replay, with all that can be refused before a boot. */
#include "fuzz/fuzz.h"

#include <errno.h>
#include <sys/mman.h>
#include <unistd.h>

#include "fuzz/afl.h"
#include "fuzz/campaign.h"
#include "launch/launch.h"

#define DEFAULT_CORPUS "hvsan-corpus"

static int choose_way(const struct run_spec *spec, const struct fuzz_options *options,
		      const struct way **way, struct error *err)
{
	if (options->device && options->filesystem)
		return fail(err, -EINVAL, "give --ioctl or --mount, not both");
	if (!options->device && !options->filesystem && !spec->command.count)
		return fail(
			err, -EINVAL,
			"say how inputs get to the driver: --ioctl DEVICE, --mount TYPE, or -- PROGRAM @@");
	*way = options->device ? &ioctl_way : options->filesystem ? &mount_way : &program_way;
	return 0;
}

static int check_replay(const struct fuzz_options *options, struct error *err)
{
	if (options->time.is_limited || options->guests)
		return fail(err, -EINVAL, "--%s is for a campaign, and --replay runs one input",
			    options->guests ? "guests" : "time");
	return 0;
}

static int check_campaign(const struct run_spec *spec, const struct fuzz_options *options,
			  struct error *err)
{
	if (spec->gdb || spec->core)
		return fail(err, -EINVAL, "--%s is for one input; give it with --replay",
			    spec->gdb ? "gdb" : "core");
	if (spec->checks.no_patch)
		return fail(err, -EINVAL,
			    "fuzzing needs the modules' code to be patched; leave out --no-patch");
	if (!spec->modules.count && !spec->watches.count)
		return fail(err, -EINVAL, "name the driver to be fuzzed with --module");
	if (options->guests > 1 && (spec->vfio.count || spec->devices.count))
		return fail(err, -EINVAL, "--guests cannot share a --%s",
			    spec->vfio.count ? "vfio" : "device");
	return 0;
}

static int replay(struct run_spec *spec, const struct way *way, const char *path, struct error *err)
{
	struct sequence inputs = { 0 };
	int ret = corpus_read_sequence(way, path, &inputs, err);

	spec->feed.replay_fd = ret ? -1 : memfd_create("inputs", MFD_CLOEXEC);
	if (!ret && (spec->feed.replay_fd < 0 ||
		     write_all(spec->feed.replay_fd, inputs.packed.data, inputs.packed.len) ||
		     lseek(spec->feed.replay_fd, 0, SEEK_SET)))
		ret = fail_errno(err, "cannot make a file in memory");
	sequence_free(&inputs);
	if (!ret)
		ret = launch_run(spec, NULL, NULL, err);
	close_fd(&spec->feed.replay_fd);
	return ret;
}

static int run_campaign(const struct run_spec *spec, const struct fuzz_options *options,
			const struct way *way, struct error *err)
{
	struct campaign_plan plan = { .options = options };
	bool only_replays = options->time.is_limited && !options->time.seconds;
	int ret = only_replays ? 0 : afl_find(plan.afl, err);

	if (!ret)
		ret = corpus_open(&plan.corpus, options->corpus ?: DEFAULT_CORPUS, way,
				  only_replays, err);
	if (!ret && !only_replays && !plan.corpus.inputs.count && way->make_seed)
		ret = way->make_seed(&plan.corpus, spec->feed.target, err);
	if (!ret)
		ret = launch_task(spec, &(struct launch_task){ &plan, campaign_run }, err);
	corpus_close(&plan.corpus);
	return ret;
}

int fuzz_main(const struct run_spec *given, const struct fuzz_options *options, struct error *err)
{
	struct run_spec spec = *given;
	const struct way *way;
	int ret = choose_way(given, options, &way, err);

	if (ret)
		return ret;
	if (given->checks.fail_alloc)
		return fail(err, -EINVAL, "--fail-alloc repeats a command, so it is for hvsan run");
	spec.feed = (struct feed_spec){ way->name, options->device ?: options->filesystem ?: "", 0, false };
	if (options->replay)
		return check_replay(options, err) ?: replay(&spec, way, options->replay, err);
	return check_campaign(given, options, err) ?: run_campaign(&spec, options, way, err);
}
