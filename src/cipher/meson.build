f4_backends = []
foreach width, flags : f4_variants
  f4_backends += static_library('qgzp-f4-' + width, 'f4-columns.c',
    c_args: flags + ['-DF4_WIDTH=' + width], dependencies: field_dep, pic: true)
endforeach

cipher_lib = static_library('qgzp-cipher',
  'batch.c', 'chain.c', 'cipher.c', 'f4-engine.c', 'schedule.c', 'scratch.c',
  'tile-engine.c', 'workers.c',
  c_args: cpu_args, link_whole: f4_backends, dependencies: field_dep, pic: true)

cipher_dep = declare_dependency(link_with: cipher_lib, dependencies: field_dep)
