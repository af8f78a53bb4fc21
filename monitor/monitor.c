// SPDX-License-Identifier: MIT
/* The monitor's beginning and end. */
#include <errno.h>
#include <inttypes.h>
#include <malloc.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "monitor/report/guest_scan.h"
#include "monitor/state.h"

void warn_user(struct monitor *m, const char *fmt, ...)
{
	char sentence[512];
	va_list args;

	va_start(args, fmt);
	vsnprintf(sentence, sizeof(sentence), fmt, args);
	va_end(args);
	m->config.on_warning(m->config.context, sentence);
}

int monitor_create(struct monitor **monitor, const struct monitor_config *config, struct error *err)
{
	struct monitor *m;
	int error = watch_validate(config, err);

	if (error)
		return error;
	m = calloc(1, sizeof(*m));
	if (!m)
		return fail(err, -ENOMEM, "no memory for the monitor");
	pthread_mutex_init(&m->lock, NULL);
	m->config = *config;

	m->guest_scan = guest_scan_create(report_guest_finding, m);
	if (!m->guest_scan)
		error = fail(err, -ENOMEM, "no memory for the monitor");
	else
		error = symbols_create(&m->symbols, config->kernel, config->debug_files,
				       config->nr_debug_files, err);
	if (error) {
		monitor_destroy(m);
		return error;
	}
	*monitor = m;
	return 0;
}

void monitor_attach(struct monitor *m, const struct monitor_machine *machine)
{
	m->machine = *machine;
	m->ram = machine->ram;
}

void monitor_hurry(struct monitor *m)
{
	m->hurried = true;
}

void monitor_console(struct monitor *m, const char *bytes, size_t len)
{
	pthread_mutex_lock(&m->lock);
	guest_scan_feed(m->guest_scan, bytes, len);
	pthread_mutex_unlock(&m->lock);
}

static void count_last_objects(struct monitor *m)
{
	uint64_t no_room = m->shared->no_room;
	struct error err;

	if (events_drain(m, &err))
		warn_user(m, "%s", err.text);
	m->summary.skipped += no_room + m->shared->not_sampled;
	if (no_room)
		warn_user(m,
			  "the arena was full, so %" PRIu64
			  " objects were not watched; raise --memory",
			  no_room);
}

static uint64_t heap_in_use(void)
{
	struct mallinfo2 heap = mallinfo2();

	return heap.uordblks + heap.hblkhd;
}

void monitor_finish(struct monitor *m, struct monitor_summary *summary)
{
	pthread_mutex_lock(&m->lock);
	report_flush(m);
	guest_scan_finish(m->guest_scan);
	if (m->shared)
		count_last_objects(m);
	if (m->summary.agent_ready && m->config.params.enabled && !m->summary.own_kasan)
		watch_warn_of_unmatched(m);
	m->summary.monitor_bytes = heap_in_use();
	*summary = m->summary;
	pthread_mutex_unlock(&m->lock);
}

void monitor_destroy(struct monitor *m)
{
	if (!m)
		return;
	for (size_t i = 0; i < MONITOR_MAX_CPUS; i++)
		free(m->vcpus[i].finding);
	text_free(&m->device_reports);
	shadow_destroy(m->shadow);
	if (m->symbols)
		symbols_destroy(m->symbols);
	if (m->guest_scan)
		guest_scan_destroy(m->guest_scan);
	pthread_mutex_destroy(&m->lock);
	free(m);
}
