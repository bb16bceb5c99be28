# Only the libraries that are built with these flags may use their
# instructions; field/cpu.c decides at run time whether to call them.
cpu_args = []
f4_variants = {'8': []}
field_backends = []

if host_machine.cpu_family() == 'x86_64'
  cpu_args = ['-DQGZP_HAVE_X86_64']
  f4_variants += {'16': ['-mavx2'], '32': ['-mavx512bw']}
  field_backends += static_library('qgzp-field-ifma',
    'arithmetic-ifma.c', 'ifma-multiply.c',
    c_args: ['-mavx512bw', '-mavx512ifma', '-mavx512vbmi'],
    include_directories: src_inc, dependencies: [glib_dep, gmp_dep], pic: true)
endif

field_lib = static_library('qgzp-field',
  'arithmetic.c', 'arithmetic-gmp.c', 'cpu.c', 'field.c', 'invert.c', 'limbs.c',
  c_args: cpu_args, link_whole: field_backends,
  include_directories: src_inc, dependencies: [glib_dep, gmp_dep], pic: true)

field_dep = declare_dependency(link_with: field_lib,
  include_directories: src_inc, dependencies: src_deps)
