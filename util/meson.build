util_sources = files(
  'error.c', 'escape.c', 'file.c', 'mapping.c', 'option.c', 'parse.c', 'string_list.c', 'text.c',
  'text_file.c',
)
sources += util_sources
