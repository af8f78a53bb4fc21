sources += files('error.c', 'text.c')
