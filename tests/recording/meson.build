recording_lib = static_library('test-recording', 'media.c', 'player.c',
  dependencies: run_dep)

recording_tests = {
  'containers': ['recording'],
  'elementary': ['recording', 'threads'],
  'hls': ['recording'],
  'http': ['recording', 'threads'],
  'key-sources': ['recording', 'threads'],
  'muxers': ['recording'],
  'pieces': ['recording'],
  'random-access': ['recording'],
  'salvage': ['recording'],
  'segments': ['recording'],
}
foreach name, suites : recording_tests
  test(name,
    executable('test-' + name, name + '.c',
      link_with: recording_lib,
      dependencies: [run_dep, dependency('gio-2.0')]),
    env: name == 'random-access' ? plugin_env : full_stacks_env,
    depends: plugin_targets,
    protocol: 'tap', suite: suites, timeout: 600)
endforeach
