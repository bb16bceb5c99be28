measure = executable('measure', 'load.c', 'measure.c', 'plain.c',
  dependencies: [cipher_dep, gst_dep, dependency('gstreamer-app-1.0')])

test('benchmark', find_program('test-benchmark.sh'),
  env: plugin_env, depends: [plugin_targets, back_end_names, measure],
  protocol: 'tap', suite: 'benchmark', timeout: 300)

loss = executable('loss', 'footage.c', 'loss.c', dependencies: run_dep)
test('benchmark-loss', find_program('test-loss.sh'),
  env: plugin_env, depends: [plugin_targets, loss],
  protocol: 'tap', suite: 'benchmark', timeout: 300)
