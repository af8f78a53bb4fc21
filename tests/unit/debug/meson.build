unit_sources += files('snapshot_test.c')
