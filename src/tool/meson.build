qgzp_tool = executable('qgzp',
  'inspect.c', 'inspect-stream.c', 'keygen.c', 'main.c', 'pubkey.c', 'trace.c',
  'trace-input.c',
  'key-output.c', 'passphrase.c',
  dependencies: wire_dep,
  install: true,
  install_rpath: qgzp_rpath)
