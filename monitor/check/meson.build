sources += files('budget.c', 'bug.c', 'calls.c', 'routines.c', 'trap.c', 'unchecked.c')
