bench_dep = declare_dependency(
  link_with: static_library('element-bench', 'bench.c', 'ledger.c', 'opened.c',
    dependencies: run_dep),
  dependencies: [run_dep, reference_lanes_dep])

element_tests = {
  'encoder-failures': ['element'],
  'encoder-joining': ['element'],
  'encoder-memory': ['element'],
  'encoder-rekey': ['element'],
  'encoder-repair': ['element'],
  'fidelity': ['element'],
  'files': ['element'],
  'flow': ['element'],
  'keys': ['element'],
  'metas': ['element'],
  'properties': ['element'],
  'reference': ['element'],
  'secrets': ['element'],
  'sessions': ['element'],
  'stress': ['element', 'threads'],
}
foreach name, suites : element_tests
  test('element-' + name,
    executable('test-' + name, name + '.c',
      c_args: '-DKEYS_DIR="@0@"'.format(
        meson.project_source_root() / 'tests' / 'unit' / 'keys' / 'data'),
      dependencies: bench_dep),
    env: name == 'metas' ? full_stacks_env : plugin_env,
    depends: plugin_targets,
    protocol: 'tap', suite: suites, timeout: 300)
endforeach

# A sanitizer's shadow memory is too large to search.
if get_option('b_sanitize') == 'none' and host_machine.system() == 'linux'
  leftovers = executable('test-leftovers', 'leftovers.c',
    c_args: '-D_FILE_OFFSET_BITS=64', export_dynamic: true,
    dependencies: [bench_dep, dependency('threads')])
  # Meson would have free() overwrite the very secrets that this looks for.
  unperturbed_env = plugin_env
  unperturbed_env.set('MALLOC_PERTURB_', '0')
  test('element-leftovers', leftovers,
    env: unperturbed_env, depends: plugin_targets,
    protocol: 'tap', suite: 'element', timeout: 300)
  # With fewer registers, libcrypto keeps more on the stack.
  test('element-leftovers-without-avx2', leftovers,
    args: ['-p', '/leftovers/stack-and-registers'],
    env: {'OPENSSL_ia32cap': ':0'}, protocol: 'tap', suite: 'element')
endif

foreach name : ['environment', 'media']
  test('element-' + name, find_program(name + '.sh'), env: plugin_env,
    depends: plugin_targets, protocol: 'tap', suite: 'element', timeout: 300)
endforeach

test('element-back-ends', find_program('back-ends.sh'), env: plugin_env,
  depends: [plugin_targets, back_end_names],
  protocol: 'tap', suite: 'element', timeout: 300)
