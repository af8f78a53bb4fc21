sources += files('cells.c', 'depot.c', 'graves.c', 'object.c', 'page_map.c', 'pools.c', 'quarantine.c', 'shadow.c')
