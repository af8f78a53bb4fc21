unit_sources += files('guest_scan_test.c', 'render_test.c', 'sample.c')
