sources += files('error.c', 'text.c')
sources += files('mapping.c')
