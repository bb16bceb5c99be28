tool_env = environment()
tool_env.prepend('PATH', meson.project_build_root() / 'src' / 'tool')

foreach name : ['keygen', 'keys', 'passphrase', 'trace', 'usage']
  test(name, find_program(name + '.sh'), depends: qgzp_tool, env: tool_env,
    protocol: 'tap', suite: 'tool', timeout: 120)
endforeach

if gst_dep.found()
  test('algorithms', find_program('algorithms.sh'), depends: plugin_targets,
    env: plugin_env, protocol: 'tap', suite: 'tool', timeout: 120)
  test('files', find_program('files.sh'), depends: plugin_targets,
    env: plugin_env, protocol: 'tap', suite: 'tool', timeout: 300)
  test('streams', find_program('streams.sh'), depends: plugin_targets,
    env: plugin_env, protocol: 'tap', suite: 'tool', timeout: 120)
endif
