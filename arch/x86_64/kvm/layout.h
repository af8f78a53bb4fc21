/* SPDX-License-Identifier: MIT */
/* Where everything is in the x86-64 guest: memory, ports and interrupt lines. */
#ifndef HVSAN_ARCH_X86_64_KVM_LAYOUT_H
#define HVSAN_ARCH_X86_64_KVM_LAYOUT_H

#include "util/macros.h"

/* Needed only until the kernel has made its own copies. */
#define X86_BOOT_GDT 0x1000
#define X86_BOOT_PARAMS 0x2000
#define X86_BOOT_CMDLINE 0x3000
#define X86_BOOT_PAGE_TABLES 0x4000

#define X86_SETUP_DATA 0x7000 /* the kernel reserves it */

#define X86_BASE_RAM_END 0x9f000
#define X86_ACPI_TABLES 0xe0000
#define X86_EXTENDED_RAM MIB

/* Devices sit between the two banks of RAM. The default guest and its arena fit in the first. */
#define X86_LOW_RAM_END (3584 * MIB)
#define X86_PCI_MEMORY X86_LOW_RAM_END
#define X86_PCI_MEMORY_SIZE (256 * MIB)
#define X86_PCI_ECAM 0xf0000000
#define X86_PCI_ECAM_SIZE MIB /* one bus */
#define X86_IOAPIC 0xfec00000
#define X86_LAPIC 0xfee00000
#define X86_KVM_IDENTITY_MAP 0xfffbc000
#define X86_KVM_TSS 0xfffbd000
#define X86_KVM_TSS_SIZE (12 * KIB)
#define X86_HIGH_RAM (4 * GIB)

#define X86_UART_PORT 0x3f8
#define X86_PM_PORT 0x600
#define X86_PCI_CONFIG_PORT 0xcf8
#define X86_PCI_PORTS 0xc000
#define X86_PCI_NR_PORTS 0x4000

/* ACPI's fixed registers, from X86_PM_PORT. */
#define X86_PM_STATUS 0
#define X86_PM_ENABLE 2
#define X86_PM_CONTROL 4
#define X86_PM_RESET 6
#define X86_PM_SIZE 8
#define X86_PM_SLEEP_OFF 5 /* the sleep type that powers off */

#define X86_UART_IRQ 4
#define X86_SCI_IRQ 9
/* Slot n interrupts on line X86_PCI_IRQ + n % X86_PCI_NR_IRQS. */
#define X86_PCI_IRQ 16
#define X86_PCI_NR_IRQS 8
#define X86_PCI_SLOTS 32

#endif
