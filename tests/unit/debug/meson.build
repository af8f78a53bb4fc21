unit_sources += files('packet_test.c', 'snapshot_test.c')
