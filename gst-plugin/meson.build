gst_dep = dependency('gstreamer-1.0', version: '>= 1.20',
  required: get_option('plugin'))
if not gst_dep.found()
  subdir_done()
endif
gst_deps = [gst_dep, dependency('gstreamer-base-1.0'),
  dependency('gstreamer-audio-1.0'), dependency('gstreamer-pbutils-1.0'),
  dependency('gstreamer-tag-1.0'),
  dependency('gstreamer-video-1.0')]

# What needs no element, so that tests can reach it.
gst_support_lib = static_library('gstqgzp-support',
  'gstqgzpmeta.c',
  'gstqgzpcommon.c', 'gstqgzpconvert.c', 'gstqgzpraw.c', 'gstqgzptext.c',
  'dec/gstqgzpbytestream.c', 'dec/gstqgzpdecryptor.c', 'dec/gstqgzpfile.c',
  'dec/gstqgzpinbox.c', 'dec/gstqgzpoutput.c', 'dec/gstqgzpprogress.c',
  'dec/gstqgzpranges.c',
  'dec/gstqgzpseek.c', 'dec/gstqgzpsettings.c',
  'dec/gstqgzptimeline.c', 'dec/gstqgzptimemap.c',
  'dec/gstqgzptypefind.c',
  dependencies: [wire_dep, gst_deps],
  pic: true)
gst_support_dep = declare_dependency(
  include_directories: include_directories('.'),
  link_with: gst_support_lib,
  dependencies: [wire_dep, gst_deps])

package = configuration_data()
package.set_quoted('PACKAGE', meson.project_name())
package.set_quoted('GST_PACKAGE_NAME', get_option('package-name'))
package.set_quoted('GST_PACKAGE_ORIGIN', get_option('package-origin'))
configure_file(output: 'gstqgzppackage.h', configuration: package)

plugins_install_dir = get_option('libdir') / 'gstreamer-1.0'
gst_plugin = library('gstqgzp',
  'gstqgzp.c', 'gstqgzpkeys.c',
  'bins/gstqgzpbin.c', 'bins/gstqgzpdemux.c', 'bins/gstqgzphlsdemux.c',
  'bins/gstqgzpsink.c',
  'enc/gstqgzpenc.c', 'enc/gstqgzpencoutput.c', 'enc/gstqgzpencstream.c',
  'enc/gstqgzpentry.c', 'enc/gstqgzpmemory.c',
  'dec/gstqgzpdec.c', 'dec/gstqgzpdecloop.c', 'dec/gstqgzpdecpads.c',
  'dec/gstqgzpdecpull.c', 'dec/gstqgzpdecstate.c', 'dec/gstqgzpplayout.c',
  dependencies: gst_support_dep,
  install: true,
  install_dir: plugins_install_dir,
  install_rpath: qgzp_rpath)
gst_plugin_dir = meson.current_build_dir()

# For an application that links the plugin and registers it.
meson.override_dependency('gstqgzp',
  declare_dependency(link_with: gst_plugin, dependencies: [qgzp_dep, gst_dep]))
if has_static
  pkgconfig.generate(gst_plugin,
    description: 'The qgzp plugin, for static linking',
    requires: ['qgzp', gst_dep],
    install_dir: plugins_install_dir / 'pkgconfig')
endif
