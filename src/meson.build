src_inc = include_directories('.')
src_deps = [glib_dep, gobject_dep, gmp_dep, crypto_dep]

# Each layer is an internal static library that depends on the one below it.
subdir('field')
subdir('cipher')
subdir('keys')
subdir('wire')
subdir('tool')
