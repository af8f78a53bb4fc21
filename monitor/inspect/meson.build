sources += files('layout.c', 'objects.c', 'placement.c', 'stacks.c', 'tasks.c')
