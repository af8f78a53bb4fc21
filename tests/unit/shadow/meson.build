unit_sources += files('depot_test.c', 'model_test.c', 'pools_test.c', 'shadow_test.c')
