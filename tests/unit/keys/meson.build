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
