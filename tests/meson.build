# What a sanitizer needs in every test's environment, and the libraries that
# other projects' programs must preload before they can load ours.
sanitizer_env = {}
sanitizer_preload = []
sanitizer_shim = []

sanitizers = get_option('b_sanitize').split(',')
foreach sanitizer, files : {
  'address': ['lsan-scope', 'libasan.so'],
  'thread': ['tsan-glib', 'libtsan.so'],
}
  shim = shared_module(files[0], files[0] + '.c',
    c_args: ['-fvisibility=default', '-fno-sanitize=all',
      '-fno-optimize-sibling-calls',
      '-DBUILD_DIR="@0@"'.format(meson.project_build_root())],
    link_args: '-fno-sanitize=all',
    dependencies: [glib_dep, cc.find_library('dl', required: false)],
    build_by_default: sanitizer in sanitizers)
  if sanitizer in sanitizers
    sanitizer_shim = [shim]
    sanitizer_preload = [shim.full_path(), run_command(cc.cmd_array(),
      '-print-file-name=' + files[1], check: true).stdout().strip()]
  endif
endforeach

suppressions = 'suppressions="' + meson.current_source_dir() + '/@0@.supp"'
if 'address' in sanitizers
  sanitizer_env = {
    # Only other projects' C++, such as troff, can mismatch malloc and delete.
    'ASAN_OPTIONS': 'detect_stack_use_after_return=1:' +
      'alloc_dealloc_mismatch=0:verify_asan_link_order=0',
    'LSAN_OPTIONS': suppressions.format('lsan') + ':print_suppressions=0',
    'UBSAN_OPTIONS': 'halt_on_error=1:print_stacktrace=1',
  }
elif 'thread' in sanitizers
  sanitizer_env = {
    'LD_PRELOAD': sanitizer_preload[0],
    'TSAN_OPTIONS': suppressions.format('tsan') + ':halt_on_error=1',
  }
endif
if sanitizer_preload.length() > 0
  sanitizer_env += {'G_SLICE': 'always-malloc', 'G_DEBUG': 'gc-friendly'}
  add_test_setup('sanitize', env: sanitizer_env, timeout_multiplier: 6,
    is_default: true)
endif

subdir('support')
subdir('unit/cipher')
subdir('unit/keys')
subdir('unit/wire')
subdir('tool')

if gst_dep.found()
  subdir('unit/plugin')
  subdir('element')
  subdir('network')
  subdir('recording')
  subdir('element/dec')
  subdir('structure')
  subdir('examples')
  subdir('format')
  subdir('release')
  subdir('cryptanalysis')
  subdir('fuzz')
  subdir('benchmark')

  test('guarantees', find_program('guarantees.py'),
    args: [meson.project_build_root(),
      is_variable('constant_time') ? [] : 'constant-time',
      is_variable('leftovers') ? [] : 'element-leftovers'],
    protocol: 'tap', suite: 'examples')
endif
