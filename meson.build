project('qgzp', 'c',
  version: '1.0.0',
  license: 'LGPL-2.1-or-later',
  meson_version: '>= 1.0',
  default_options: ['buildtype=release', 'debug=true', 'c_std=gnu11',
    'warning_level=2'])

cc = meson.get_compiler('c')

add_project_arguments(
  '-DQGZP_VERSION="@0@"'.format(meson.project_version()),
  cc.get_supported_arguments(
    '-fvisibility=hidden', '-Wno-unused-parameter', '-Wformat=2',
    '-Wmissing-prototypes', '-Wpointer-arith', '-Wshadow',
    '-Wstrict-prototypes', '-Wundef', '-Wvla', '-Wwrite-strings'),
  language: 'c')

# Binding a symbol late would save the registers, keys and all, on the stack.
add_project_link_arguments(cc.get_supported_link_arguments('-Wl,-z,now'),
  language: 'c')

glib_dep = dependency('glib-2.0', version: '>= 2.70')
gobject_dep = dependency('gobject-2.0')
gmp_dep = dependency('gmp', version: '>= 6.2')
crypto_dep = dependency('libcrypto', version: '>= 3.0')
isal_dep = dependency('libisal', required: get_option('repair'))
summary('Repair of lost datagrams (needs ISA-L)', isal_dep.found(),
  bool_yn: true)

# Lets the installed command and plugin find libqgzp under any prefix.
qgzp_rpath = get_option('prefix') / get_option('libdir')
if get_option('prefix') == '/usr'
  qgzp_rpath = ''
endif

subdir('src')
subdir('gst-plugin')
subdir('docs')
if get_option('tests').allowed()
  if gst_dep.found()
    subdir('pipelines')
  endif
  subdir('tests')
endif
