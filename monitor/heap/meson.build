sources += files('budget.c', 'heap.c', 'pool_events.c', 'site.c', 'tracks.c')
