forge_dep = declare_dependency(
  include_directories: include_directories('.'),
  link_with: static_library('test-forge', 'forge.c', dependencies: wire_dep),
  dependencies: support_dep)

unwrap_cache_dep = declare_dependency(
  link_whole: static_library('test-unwrap-cache', 'unwrap-cache.c',
    dependencies: keys_dep),
  link_args: '-Wl,--wrap=qgzp_keyring_unwrap')
ends_lib = static_library('test-ends', 'disk.c', 'ends.c',
  dependencies: forge_dep)

count_set_ups_dep = declare_dependency(link_args: '-Wl,--wrap=qgzp_session_open')

wire_tests = {
  'file/crashes': {'deps': unwrap_cache_dep},
  'file/dump': {'deps': link_dep},
  'format/header': {},
  'format/key-stream': {'deps': declare_dependency(
    link_args: '-Wl,--wrap=qgzp_cipher_encrypt_packets')},
  # Filling memory that is only claimed would use up its time.
  'format/limits': {'env': 'MALLOC_PERTURB_=0'},
  'link/flood': {'deps': [link_dep, count_set_ups_dep]},
  'link/loss': {'deps': link_dep},
  'link/repair': {'deps': link_dep},
  'link/soak': {},
  'link/streams': {'deps': link_dep},
  'receive/ex-recipient': {'deps': unwrap_cache_dep},
  'receive/models': {},
  'receive/tamper': {'deps': unwrap_cache_dep},
  'round-trip': {},
  'send/threads': {'suites': ['threads']},
}
foreach path, more : wire_tests
  name = 'wire-' + path.split('/')[-1]
  test(name,
    executable('test-' + name, path + '.c', link_with: ends_lib,
      dependencies: [forge_dep, more.get('deps', [])]),
    env: more.get('env', []), protocol: 'tap',
    suite: ['wire'] + more.get('suites', []), timeout: 600)
endforeach
