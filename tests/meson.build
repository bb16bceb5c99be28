subdir('unit/cipher')
subdir('unit/keys')
subdir('unit/wire')
subdir('tool')
