install_dirs = []
foreach option : ['bindir', 'libdir', 'mandir']
  install_dirs += get_option('prefix') / get_option(option)
endforeach

if get_option('b_sanitize') == 'none'
  test('static', find_program('static.sh'),
    protocol: 'tap', suite: 'examples', timeout: 900)
endif

foreach name, args : {'install': install_dirs, 'manual': [], 'players': []}
  test(name, find_program(name + '.sh'), args: args,
    env: plugin_env, depends: [plugin_targets, embed_example, qgzp_gir],
    protocol: 'tap', suite: 'examples', timeout: 600)
endforeach
