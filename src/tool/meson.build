qgzp_tool = executable('qgzp',
  'inspect.c', 'keygen.c', 'main.c', 'pubkey.c', 'trace.c', 'trace-input.c',
  dependencies: keys_dep,
  install: true,
  install_rpath: qgzp_rpath)
