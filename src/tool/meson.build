qgzp_tool = executable('qgzp',
  'arguments.c', 'audit.c', 'decrypt.c', 'encrypt.c', 'input.c', 'options.c',
  'output.c', 'status.c', 'verify.c',
  'inspect.c', 'inspect-stream.c', 'keygen.c', 'main.c', 'pubkey.c', 'trace.c',
  'trace-input.c',
  'key-output.c', 'passphrase.c',
  dependencies: wire_dep,
  install: true,
  install_rpath: qgzp_rpath)
