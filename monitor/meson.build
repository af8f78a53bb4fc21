subdir('config')
subdir('report')
subdir('symbols')
