foreach name : ['fresh', 'frozen'] + (isal_dep.found() ? ['repair'] : [])
  test(name, find_program(name + '.py'), depends: plugin_targets,
    env: plugin_env, protocol: 'tap', suite: 'format', timeout: 600)
endforeach
