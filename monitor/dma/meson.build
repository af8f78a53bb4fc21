sources += files('mapping.c')
