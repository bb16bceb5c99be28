tool_env = environment()
tool_env.prepend('PATH', meson.project_build_root() / 'src' / 'tool')

foreach name : ['keygen', 'keys', 'trace', 'usage']
  test(name, find_program(name + '.sh'), depends: qgzp_tool, env: tool_env,
    protocol: 'tap', suite: 'tool', timeout: 120)
endforeach
