# The plugin's parts, without a pipeline.
foreach name : ['clocks', 'convert']
  test('plugin-' + name,
    executable('test-plugin-' + name, name + '.c',
      dependencies: [link_dep, gst_support_dep]),
    protocol: 'tap', suite: 'plugin', timeout: 300)
endforeach
