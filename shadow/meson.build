sources += files('depot.c', 'object.c', 'page_map.c', 'pools.c', 'quarantine.c', 'shadow.c')
