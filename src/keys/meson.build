keys_dep = declare_dependency(dependencies: cipher_dep)
qgzp_dep = keys_dep
