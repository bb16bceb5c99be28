link_dep = declare_dependency(
  link_with: static_library('test-link', 'link.c', dependencies: support_dep),
  dependencies: support_dep)

# On the wire API, with clocks that the tests set.
foreach name : ['clocks', 'flood', 'loss', 'streams']
  test(name,
    executable('network-' + name, name + '.c',
      link_args: name == 'flood' ? ['-Wl,--wrap=qgzp_session_open'] : [],
      dependencies: [link_dep, gst_support_dep]),
    protocol: 'tap', suite: 'network', timeout: 300)
endforeach

relay_dep = declare_dependency(
  link_with: static_library('test-relay', 'relay.c', dependencies: run_dep),
  dependencies: run_dep)

foreach name : ['replay', 'sizes', 'sockets']
  test(name,
    executable('network-' + name, name + '.c',
      dependencies: [link_dep, relay_dep]),
    protocol: 'tap', env: plugin_env, depends: plugin_targets,
    suite: name == 'replay' ? ['network', 'threads'] : 'network', timeout: 300)
endforeach

test('pipelines', find_program('pipelines.sh'),
  protocol: 'tap', env: plugin_env, depends: plugin_targets, suite: 'network',
  timeout: 600)
