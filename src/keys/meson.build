keys_lib = static_library('qgzp-keys',
  'armour.c', 'crypto.c', 'der.c', 'elgamal.c', 'fitness.c', 'generate.c',
  'group.c', 'kdf.c', 'key.c', 'key-file.c', 'key-format.c', 'keyring.c',
  'pipe-memory.c', 'protection.c', 'residue.c', 'secret.c', 'setup.c',
  'traces.c',
  dependencies: field_dep,
  pic: true)

# libqgzp holds what a process must have only once, the GTypes, and exports the
# public API alone.
qgzp_sources = files('qgzp-error.c', 'qgzp-key-session.c')
qgzp_headers = files('qgzp/qgzp.h', 'qgzp-error.h', 'qgzp-key-session.h')

qgzp_lib = library('qgzp', qgzp_sources,
  dependencies: field_dep,
  link_with: keys_lib,
  version: meson.project_version(),
  soversion: 1,
  install: true)
install_headers(qgzp_headers, subdir: 'qgzp')

# What an application gets: <qgzp/qgzp.h> and the library.
qgzp_dep = declare_dependency(
  include_directories: include_directories('.'),
  link_with: qgzp_lib,
  dependencies: [glib_dep, gobject_dep])
meson.override_dependency('qgzp', qgzp_dep)

# What the layers above get: the internal functions as well.
keys_dep = declare_dependency(
  link_with: keys_lib,
  dependencies: [cipher_dep, qgzp_dep])

# Given the target, Meson would make users of the shared library need GMP's and
# OpenSSL's development files.
pkgconfig.generate(
  name: 'qgzp',
  description: 'Keys for the qgzpenc and qgzpdec GStreamer elements',
  libraries: has_static ? qgzp_lib : ['-L${libdir}', '-lqgzp'],
  requires: gobject_dep)

# The scanner cannot run a library that is static, or was built for a sanitizer
# or for another machine.
introspection = get_option('introspection').disable_auto_if(is_static or
  meson.is_cross_build() or get_option('b_sanitize') != 'none')
qgzp_gir = []
if dependency('gobject-introspection-1.0', required: introspection).found()
  qgzp_gir = import('gnome').generate_gir(qgzp_lib,
    sources: [qgzp_headers, qgzp_sources],
    namespace: 'Qgzp',
    nsversion: '1.0',
    identifier_prefix: 'Qgzp',
    symbol_prefix: 'qgzp',
    export_packages: 'qgzp',
    header: 'qgzp/qgzp.h',
    includes: 'GObject-2.0',
    extra_args: '--quiet',
    fatal_warnings: get_option('werror'),
    install: true)
endif
