sources += files(
  'access.c', 'block_calls.c', 'budget.c', 'bug.c', 'calls.c', 'cut_copies.c', 'routines.c',
  'trap.c', 'unchecked.c',
)
