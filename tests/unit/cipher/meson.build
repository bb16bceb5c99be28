reference_lanes_dep = declare_dependency(
  link_with: static_library('reference-lanes', 'reference-lanes.c',
    dependencies: cipher_dep),
  include_directories: '.', dependencies: cipher_dep)

cipher_test_libs = [static_library('cipher-fixtures', 'fixtures.c', 'trial.c',
  c_args: cpu_args, dependencies: reference_lanes_dep)]
foreach width, flags : f4_variants
  cipher_test_libs += static_library('f4-checks-' + width, 'f4-checks.c',
    c_args: flags + ['-DF4_WIDTH=' + width], dependencies: field_dep)
endforeach

# Linked first, these take the place of the multipliers in the library.
unfused_libs = []
foreach width, flags : fft_variants
  unfused_libs += static_library('fft-unfused-' + width, fft_multiply_source,
    c_args: flags + ['-DFFT_WIDTH=' + width, '-ffp-contract=off'],
    dependencies: field_dep)
endforeach

cipher_tests = {
  'blinding': {'wrap': ['qgzp_limbs_invert_var', 'RAND_priv_bytes']},
  'field': {},
  'lanes': {},
  'rounding': {},
  'rounding-unfused': {'source': 'rounding', 'whole': unfused_libs},
  'threads': {'suites': ['threads'], 'wrap': ['g_thread_try_new']},
  'vectors': {},
}
vectors_dir = meson.project_source_root() / 'tests' / 'vectors'

foreach name, more : cipher_tests
  wrap_args = []
  foreach symbol : more.get('wrap', [])
    wrap_args += '-Wl,--wrap=' + symbol
  endforeach
  test('cipher-' + name,
    executable('test-' + name, 'test-@0@.c'.format(more.get('source', name)),
      c_args: cpu_args + ['-DVECTORS_DIR="@0@"'.format(vectors_dir)],
      link_args: wrap_args, link_whole: more.get('whole', []),
      link_with: cipher_test_libs, dependencies: [reference_lanes_dep, m_dep]),
    protocol: 'tap', suite: ['cipher'] + more.get('suites', []), timeout: 300)
endforeach

back_end_names = executable('back-end-names', 'back-end-names.c',
  dependencies: cipher_dep)
