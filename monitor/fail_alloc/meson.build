sources += files('injector.c', 'sweep.c')
