decoder_tests = {
  'drivers': ['element', 'threads'],
  'faults': ['element', 'threads'],
  'live': ['element'],
  'neighbours': ['element'],
  'recovery': ['element', 'threads'],
  'seeks': ['element', 'threads'],
}
foreach name, suites : decoder_tests
  test('dec-' + name,
    executable('test-' + name, name + '.c', link_with: recording_lib,
      include_directories: ['..', '../../recording'], dependencies: bench_dep),
    env: full_stacks_env, depends: plugin_targets,
    protocol: 'tap', suite: suites, timeout: 300)
endforeach
