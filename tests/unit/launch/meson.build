unit_sources += files('cache_test.c', 'console_test.c', 'debug_package_test.c', 'link_test.c', 'outcome_test.c')
unit_sources += files('devices_test.c', 'firmware_test.c', 'titles_test.c')
