unit_sources += files('output_test.c', 'run.c', 'tap_test.c')
