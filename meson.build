project('qgzp', 'c',
  version: '1.1.0',
  license: 'LGPL-2.1-or-later',
  meson_version: '>= 0.61',
  default_options: ['buildtype=release', 'debug=true', 'c_std=gnu11',
    'warning_level=2'])

cc = meson.get_compiler('c')
pkgconfig = import('pkgconfig')

add_project_arguments(
  '-DQGZP_VERSION="@0@"'.format(meson.project_version()),
  '-D_GNU_SOURCE',
  cc.get_supported_arguments(
    '-fvisibility=hidden', '-Wno-unused-parameter', '-Wformat=2',
    '-Wmissing-prototypes', '-Wpointer-arith', '-Wshadow',
    '-Wstrict-prototypes', '-Wundef', '-Wvla', '-Wwrite-strings'),
  language: 'c')

# Any use of a newer GLib than the one that we ask for gives a warning.
glib_version = '2.70'
foreach bound : ['MIN_REQUIRED', 'MAX_ALLOWED']
  add_project_arguments('-DGLIB_VERSION_@0@=GLIB_VERSION_@1@'.format(bound,
    glib_version.underscorify()), language: 'c')
endforeach

# Older clangs call a g_autoptr unused if it is there only to be released.
if not cc.compiles('''
    static void release (int *p) { }
    void f (void) { int held __attribute__ ((cleanup (release))) = 0; }''',
    args: '-Werror=unused-variable', name: 'cleanup counts as use')
  add_project_arguments('-Wno-unused-variable', language: 'c')
endif

# Before 3.20, valgrind gives up on clang's DWARF 5.
add_project_arguments(cc.get_supported_arguments('-fdebug-default-version=4'),
  language: 'c')

# Without SSE, GCC warns that vectors are passed differently. None is passed
# from one file to another.
if host_machine.cpu_family() == 'x86'
  add_project_arguments(cc.get_supported_arguments('-Wno-psabi'), language: 'c')
endif

# Binding a symbol late would save the registers, keys and all, on the stack.
add_project_link_arguments(cc.get_supported_link_arguments('-Wl,-z,now'),
  language: 'c')

glib_dep = dependency('glib-2.0', version: '>= ' + glib_version)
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

has_static = get_option('default_library') != 'shared'
is_static = get_option('default_library') == 'static'

subdir('src')
subdir('gst-plugin')
subdir('docs')
if not meson.is_subproject() and get_option('tests').require(not is_static,
    error_message: 'they load the plugin; use default_library=both').allowed()
  if gst_dep.found()
    subdir('pipelines')
  endif
  subdir('tests')
endif
