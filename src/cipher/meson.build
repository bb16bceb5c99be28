cipher_lib = static_library('qgzp-cipher', 'chain.c', 'cipher.c', 'workers.c',
  dependencies: field_dep, pic: true)

cipher_dep = declare_dependency(link_with: cipher_lib, dependencies: field_dep)
