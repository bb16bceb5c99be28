# Only the libraries that are built with these flags may use their
# instructions; field/cpu.c decides at run time whether to call them.
cpu_args = []
f4_variants = {'8': []}
fft_variants = {}
fft_multiply_source = files('fft-multiply.c')
field_backends = []
m_dep = cc.find_library('m', required: false)

if host_machine.cpu_family() == 'x86_64'
  cpu_args = ['-DQGZP_HAVE_X86_64']
  f4_variants += {'16': ['-mavx2'], '32': ['-mavx512bw']}
  fft_variants = {'4': ['-mavx2', '-mfma'], '8': ['-mavx512bw', '-mfma']}
  field_backends += static_library('qgzp-field-ifma',
    'arithmetic-ifma.c', 'ifma-multiply.c', 'ifma-reduce.c',
    c_args: ['-mavx512bw', '-mavx512ifma', '-mavx512vbmi'],
    include_directories: src_inc, dependencies: [glib_dep, gmp_dep], pic: true)
elif host_machine.cpu_family() == 'aarch64'
  cpu_args = ['-DQGZP_HAVE_AARCH64']
  fft_variants = {'2': []}
endif

# The results are the same with any contraction of floating point, but not
# with -ffast-math, which a distribution's flags might bring.
foreach width, flags : fft_variants
  field_backends += static_library('qgzp-field-fft-' + width,
    'arithmetic-fft.c', fft_multiply_source, 'fft-reduce.c',
    c_args: flags + ['-DFFT_WIDTH=' + width, '-fno-fast-math',
      '-ffp-contract=fast'],
    include_directories: src_inc, dependencies: [glib_dep, gmp_dep], pic: true)
endforeach

field_lib = static_library('qgzp-field',
  'arithmetic.c', 'arithmetic-gmp.c', 'cpu.c', 'fft-plan.c', 'field.c',
  'invert.c', 'inverter.c', 'limbs.c',
  c_args: cpu_args, link_whole: field_backends, include_directories: src_inc,
  dependencies: [crypto_dep, glib_dep, gmp_dep, m_dep], pic: true)

field_dep = declare_dependency(link_with: field_lib,
  include_directories: src_inc, dependencies: [src_deps, m_dep])
