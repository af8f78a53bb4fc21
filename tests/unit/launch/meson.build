unit_sources += files('cache_test.c', 'link_test.c', 'options_test.c', 'verdict_test.c')
