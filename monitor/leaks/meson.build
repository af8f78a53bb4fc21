sources += files('leaks.c', 'scan.c', 'stale.c')
