# It runs in a guest that may have no C library, and no sanitizer's runtime.
guest_init = executable(
  'hvsan-init',
  files(
    'command.c',
    'filesystems.c',
    'link.c',
    'main.c',
    'modules.c',
    'network.c',
    'plan.c',
    'relay.c',
    'wind_down.c',
    'workdir.c',
    '../../util/error.c',
    '../../util/file.c',
    '../../util/text.c',
  ),
  include_directories: includes,
  link_args: ['-static', '-s'],
  override_options: ['b_sanitize=none', 'b_pie=false', 'b_coverage=false'],
  install: true,
  install_dir: libexecdir,
)
