test('attacks', find_program('attacks.sh'), depends: plugin_targets,
  env: plugin_env, protocol: 'tap', suite: 'cryptanalysis', timeout: 600)
