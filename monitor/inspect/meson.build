sources += files('layout.c', 'stacks.c', 'tasks.c')
