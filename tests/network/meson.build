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
