key_samples_lib = static_library('key-samples', 'samples.c',
  dependencies: keys_dep)

keys_tests = {
  'kdf': ['keys'],
  'key': ['keys'],
  'key-file': ['keys'],
  'key-format': ['keys'],
  'session': ['keys'],
  'session-threads': ['keys', 'threads'],
  'setup': ['keys'],
}
foreach name, suites : keys_tests
  test(name,
    executable('test-' + name, name + '.c',
      link_with: key_samples_lib, dependencies: keys_dep),
    env: {'G_TEST_SRCDIR': meson.current_source_dir()},
    protocol: 'tap', suite: suites, timeout: 120)
endforeach

test('exports', find_program('exports.sh'), args: qgzp_lib,
  protocol: 'tap', suite: 'keys')

if qgzp_gir.length() > 0
  test('introspection', find_program('introspection.sh'), args: qgzp_gir[1],
    protocol: 'tap', suite: 'keys')
endif

# Valgrind runs neither a sanitizer's code nor AVX-512, which it hides.
valgrind = find_program('valgrind', required: false)
if valgrind.found() and cc.has_header('valgrind/memcheck.h') and \
    get_option('b_sanitize') == 'none' and not meson.is_cross_build()
  constant_time = executable('test-constant-time', 'constant-time.c',
    link_args: '-Wl,--wrap=qgzp_random_bytes,--wrap=qgzp_disclose',
    link_with: key_samples_lib, dependencies: wire_dep)
  test('constant-time', valgrind, args: ['--quiet', constant_time],
    protocol: 'tap', suite: 'keys', timeout: 300)
  test('constant-time-portable', valgrind,
    args: ['--quiet', constant_time, '-p', '/constant-time/f4'],
    env: {'QGZP_CPU': 'portable'},
    protocol: 'tap', suite: 'keys', timeout: 300)
endif
