wire_dep = declare_dependency(dependencies: keys_dep)
