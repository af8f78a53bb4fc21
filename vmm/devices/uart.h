/* SPDX-License-Identifier: MIT */
/* A 16550A serial port whose line is infinitely fast: the kernel's console. */
#ifndef HVSAN_VMM_DEVICES_UART_H
#define HVSAN_VMM_DEVICES_UART_H

#include <pthread.h>

#include "vmm/devices/bus.h"
#include "vmm/devices/host.h"

struct uart {
	/* Set before uart_attach(). */
	const struct device_host *host;
	unsigned int irq;
	void (*output)(void *context, const char *bytes, size_t len); /* with the host's context */

	pthread_mutex_t lock; /* guards the rest */
	uint8_t ier, fcr, lcr, mcr, scratch;
	uint8_t divisor[2];
	bool tx_interrupt; /* the transmitter has emptied since the guest last heard so */
	bool irq_level;
	char tx[256]; /* passed on by the line, or when the driver is done sending */
	size_t tx_len;
	uint8_t rx[1024];
	size_t rx_start, rx_len;
};

int uart_attach(struct uart *uart, struct bus *bus, uint64_t base, struct error *err);
/* Returns how many of the bytes there was room for. */
size_t uart_receive(struct uart *uart, const char *bytes, size_t len);
/* Pass on an unfinished line. */
void uart_flush(struct uart *uart);

#endif
