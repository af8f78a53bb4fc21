sources += files('acpi.c', 'boot.c', 'cpuid.c', 'dsdt.c', 'machine.c', 'vcpu.c')
