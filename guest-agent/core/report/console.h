/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Sending the serial console's output to the monitor a line at a time. */
#ifndef HVSAN_CORE_REPORT_CONSOLE_H
#define HVSAN_CORE_REPORT_CONSOLE_H

int console_hook_init(void);

/* Between these, messages reach the console at once, even one that has a thread to write them. */
void console_begin_urgent(void);
void console_end_urgent(void);
/* Wait for such a thread to write all that has been logged. */
void console_drain(void);

#endif
