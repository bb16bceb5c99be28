measure = executable('measure', 'load.c', 'measure.c', 'plain.c',
  dependencies: [cipher_dep, gst_dep, dependency('gstreamer-app-1.0')])

test('benchmark', find_program('test-benchmark.sh'),
  env: plugin_env, depends: [plugin_targets, back_end_names, measure],
  protocol: 'tap', suite: 'benchmark', timeout: 300)
