subdir('output')
subdir('cli')
subdir('launch')
