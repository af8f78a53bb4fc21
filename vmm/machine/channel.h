/* SPDX-License-Identifier: MIT */
/*
 * The VMM's end of the channel to init: the command's stdin, stdout, stderr and exit status.
 *
 * Each stream has a bounded buffer and a thread of its own for the host's file, so a reader that
 * is slow holds up the command's writes to that stream and nothing else.
 */
#ifndef HVSAN_VMM_MACHINE_CHANNEL_H
#define HVSAN_VMM_MACHINE_CHANNEL_H

#include "vmm/machine/vm.h"

struct channel;

/* Sets the VM's channel, which even after a failure is to be stopped and destroyed. */
int channel_create(struct vm *vm, struct error *err);
/* These two take NULL. */
void channel_stop(struct channel *channel);
void channel_destroy(struct channel *channel);

/* All output so far has been written. The VM's event_fd tells when to ask again. */
bool channel_drained(struct channel *channel);
bool channel_command_started(struct channel *channel);
void channel_resize(struct channel *channel, uint16_t rows, uint16_t columns);
/* Init hears of it once the command has started. */
void channel_press_power_button(struct channel *channel);

#endif
