foreach name : ['fresh', 'frozen']
  test(name, find_program(name + '.py'), depends: plugin_targets,
    env: plugin_env, protocol: 'tap', suite: 'format', timeout: 600)
endforeach
