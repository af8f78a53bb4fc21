sources += files('error.c', 'text.c')
sources += files('mapping.c')
sources += files('file.c', 'string_list.c')
sources += files('escape.c', 'text_file.c')
