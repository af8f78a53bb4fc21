sources += files(
  'access.c', 'block_calls.c', 'budget.c', 'bug.c', 'calls.c', 'cut_copies.c', 'hw_tags.c', 'routines.c',
  'sw_tags.c', 'trap.c', 'unchecked.c', 'variables.c',
)
