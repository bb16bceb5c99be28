forge_dep = declare_dependency(
  include_directories: include_directories('.'),
  link_with: static_library('test-forge', 'forge.c', dependencies: wire_dep),
  dependencies: support_dep)

unwrap_cache_dep = declare_dependency(
  link_whole: static_library('test-unwrap-cache', 'unwrap-cache.c',
    dependencies: keys_dep),
  link_args: '-Wl,--wrap=qgzp_keyring_unwrap')
ends_lib = static_library('test-ends', 'ends.c', dependencies: forge_dep)

wire_tests = {
  'header': {},
  'limits': {},
  'models': {},
  'round-trip': {},
  'soak': {},
  'tamper': {'deps': unwrap_cache_dep},
  'threads': {'suites': 'threads'},
}
if gst_dep.found()
  wire_tests += {'convert': {'deps': gst_support_dep}}
endif
foreach name, more : wire_tests
  test('wire-' + name,
    executable('test-wire-' + name, name + '.c', link_with: ends_lib,
      dependencies: [forge_dep, more.get('deps', [])]),
    protocol: 'tap', suite: ['wire', more.get('suites', [])], timeout: 600)
endforeach
