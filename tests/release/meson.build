test('release', find_program('plays.sh'), env: plugin_env,
  depends: plugin_targets, protocol: 'tap', suite: 'release', timeout: 600)
