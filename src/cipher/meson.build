cipher_dep = declare_dependency(dependencies: field_dep)
