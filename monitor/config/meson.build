sources += files('boot_params.c', 'suppressions.c')
