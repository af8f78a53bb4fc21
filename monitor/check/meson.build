sources += files('access.c', 'active.c', 'calls.c', 'checker.c', 'cut_copies.c', 'oops.c', 'variables.c')
