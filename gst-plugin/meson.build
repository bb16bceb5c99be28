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

gst_plugin = shared_module('gstqgzp',
  'gstqgzp.c', 'gstqgzpkeys.c',
  'bins/gstqgzpbin.c', 'bins/gstqgzpdemux.c', 'bins/gstqgzphlsdemux.c',
  'bins/gstqgzpsink.c',
  'enc/gstqgzpenc.c', 'enc/gstqgzpencoutput.c', 'enc/gstqgzpencstream.c',
  'enc/gstqgzpentry.c', 'enc/gstqgzpmemory.c',
  'dec/gstqgzpdec.c', 'dec/gstqgzpdecloop.c', 'dec/gstqgzpdecpads.c',
  'dec/gstqgzpplayout.c',
  dependencies: gst_support_dep,
  install: true,
  install_dir: get_option('libdir') / 'gstreamer-1.0',
  install_rpath: qgzp_rpath)
gst_plugin_dir = meson.current_build_dir()
