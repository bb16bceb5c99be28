field_dep = declare_dependency(include_directories: src_inc, dependencies: src_deps)
