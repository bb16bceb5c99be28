reference_lanes_dep = declare_dependency(
  link_with: static_library('reference-lanes', 'reference-lanes.c',
    dependencies: cipher_dep),
  include_directories: '.', dependencies: cipher_dep)
