unit_sources += files('boot_params_test.c', 'suppressions_test.c')
