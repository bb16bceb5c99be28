field_lib = static_library('qgzp-field', 'field.c',
  include_directories: src_inc, dependencies: src_deps, pic: true)

field_dep = declare_dependency(link_with: field_lib,
  include_directories: src_inc, dependencies: src_deps)
