fuzz_dep = declare_dependency(
  link_whole: static_library('fuzz-common', 'fuzz.c', 'listener.c', 'script.c',
    dependencies: forge_dep),
  dependencies: [forge_dep, unwrap_cache_dep])

fuzz_targets = {
  'element': [run_dep],
  'frames': declare_dependency(sources: '../../src/tool/inspect-stream.c'),
  'keys': declare_dependency(sources: '../../src/tool/trace-input.c'),
  'metas': [gst_support_dep],
  'reader': [],
  'repair': [],
  'sealed': [],
  'text': [gst_support_dep],
}
# run.sh asks for this, so that all the code reports its coverage.
if '-fsanitize=fuzzer-no-link' in get_option('c_args')
  fuzz_main = declare_dependency(link_args: '-fsanitize=fuzzer',
    link_whole: static_library('fuzz-lsan-scope', '../lsan-scope.c',
      c_args: ['-fno-sanitize=all',
        '-DBUILD_DIR="@0@"'.format(meson.project_build_root())]))
else
  fuzz_main = declare_dependency(link_whole: static_library('fuzz-replay',
    'replay.c', dependencies: forge_dep))
endif

foreach name, deps : fuzz_targets
  target = executable('fuzz-' + name, 'target-@0@.c'.format(name),
    dependencies: [fuzz_dep, fuzz_main, deps])
  test('fuzz-' + name, target,
    args: meson.current_source_dir() / 'corpus' / name,
    env: plugin_env, depends: plugin_targets,
    protocol: 'tap', suite: 'fuzz', timeout: 300)
endforeach
