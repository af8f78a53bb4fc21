// SPDX-License-Identifier: MIT
#include <criterion/criterion.h>
#include <linux/serial_reg.h>

#include "tests/unit/devices/rig.h"
#include "vmm/devices/uart.h"

#define IRQ 4

static struct bus bus;
static struct uart uart;
static struct text sent;

static void collect(void *context, const char *bytes, size_t len)
{
	text_append(&sent, bytes, len);
}

static void start(void)
{
	struct error err;

	rig_start();
	uart = (struct uart){ .host = &rig.host, .irq = IRQ, .output = collect };
	cr_assert_eq(uart_attach(&uart, &bus, 0, &err), 0);
}

static void put(unsigned int reg, uint8_t value)
{
	bus_access(&bus, reg, &value, 1, true);
}

static uint8_t get(unsigned int reg)
{
	uint8_t value;

	bus_access(&bus, reg, &value, 1, false);
	return value;
}

static void send_text(const char *text)
{
	while (*text)
		put(UART_TX, *text++);
}

TestSuite(uart, .init = start, .fini = rig_stop);

Test(uart, passes_on_lines_and_prompts)
{
	send_text("line\nlogin: ");
	cr_assert_str_eq(text_str(&sent), "line\n");
	put(UART_IER, 0);
	cr_assert_str_eq(text_str(&sent), "line\nlogin: ");
}

Test(uart, loses_nothing_of_an_endless_line)
{
	for (int i = 0; i < 1000; i++)
		send_text("x");
	uart_flush(&uart);
	cr_assert_eq(sent.len, 1000);
}

Test(uart, divisor_and_loopback_stay_off_the_line)
{
	put(UART_LCR, UART_LCR_DLAB);
	put(UART_DLL, '\n');
	cr_assert_eq(get(UART_DLL), '\n');
	put(UART_LCR, 0);
	put(UART_MCR, UART_MCR_LOOP | UART_MCR_OUT2 | UART_MCR_RTS);
	cr_assert_eq(get(UART_MSR), UART_MSR_DCD | UART_MSR_CTS);
	send_text("\n");
	cr_assert_eq(get(UART_RX), '\n');
	cr_assert_eq(sent.len, 0);
}

Test(uart, empty_transmitter_interrupts_once)
{
	put(UART_IER, UART_IER_THRI);
	cr_assert_eq(rig.irq_lines, BIT(IRQ));
	cr_assert_eq(get(UART_IIR), UART_IIR_THRI);
	cr_assert_eq(rig.irq_lines, 0);
	cr_assert_eq(get(UART_IIR), UART_IIR_NO_INT);
	send_text("x");
	cr_assert_eq(rig.irq_lines, BIT(IRQ));
}

Test(uart, input_interrupts_until_it_is_read)
{
	cr_assert_eq(uart_receive(&uart, "ab", 2), 2);
	cr_assert_eq(rig.irq_lines, 0);
	put(UART_IER, UART_IER_RDI);
	cr_assert_eq(get(UART_RX), 'a');
	cr_assert_eq(rig.irq_lines, BIT(IRQ));
	cr_assert_eq(get(UART_RX), 'b');
	cr_assert_eq(rig.irq_lines, 0);
	cr_assert_not(get(UART_LSR) & UART_LSR_DR);
}

Test(uart, refuses_input_that_it_cannot_hold)
{
	static const char flood[2 * sizeof(uart.rx)];

	cr_assert_eq(uart_receive(&uart, flood, sizeof(flood)), sizeof(uart.rx));
	get(UART_RX);
	cr_assert_eq(uart_receive(&uart, flood, sizeof(flood)), 1);
}
