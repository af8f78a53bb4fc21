sources += files(
  'describe.c', 'describe_complaint.c', 'describe_variable.c', 'draft.c', 'queue.c', 'reporter.c',
)
