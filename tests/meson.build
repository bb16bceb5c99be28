tsan_glib = shared_module('tsan-glib', 'tsan-glib.c',
  c_args: ['-D_GNU_SOURCE', '-fvisibility=default', '-fno-sanitize=all'],
  link_args: '-fno-sanitize=all',
  dependencies: [glib_dep, cc.find_library('dl', required: false)],
  build_by_default: get_option('b_sanitize') == 'thread')
if get_option('b_sanitize') == 'thread'
  add_test_setup('thread', env: {'LD_PRELOAD': tsan_glib.full_path()},
    is_default: true)
endif

subdir('support')
subdir('unit/cipher')
subdir('unit/keys')
subdir('unit/wire')
subdir('tool')

if gst_dep.found()
  subdir('element')
  subdir('network')
  subdir('recording')
  subdir('examples')
  subdir('format')
  subdir('cryptanalysis')
  subdir('fuzz')
  subdir('benchmark')
endif
