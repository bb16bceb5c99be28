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

cipher_tests = {
  'field': ['cipher'],
  'vectors': ['cipher'],
  'lanes': ['cipher'],
  'threads': ['cipher', 'threads'],
}
vectors_dir = meson.project_source_root() / 'tests' / 'vectors'

foreach name, suites : cipher_tests
  test('cipher-' + name,
    executable('test-' + name, 'test-@0@.c'.format(name),
      c_args: cpu_args + ['-DVECTORS_DIR="@0@"'.format(vectors_dir)],
      link_with: cipher_test_libs, dependencies: reference_lanes_dep),
    protocol: 'tap', suite: suites, timeout: 300)
endforeach
