support_dep = declare_dependency(
  include_directories: include_directories('.'),
  link_with: static_library('test-support', 'support.c', dependencies: keys_dep),
  dependencies: wire_dep)

if not gst_dep.found()
  subdir_done()
endif

run_dep = declare_dependency(
  link_with: static_library('test-run', 'run.c',
    dependencies: [support_dep, gst_dep]),
  dependencies: [support_dep, gst_support_dep, dependency('gstreamer-app-1.0'),
    dependency('gstreamer-check-1.0')])

# For every test that loads the plugin or runs the command.
plugin_targets = [gst_plugin, qgzp_tool]
plugin_env = environment({
  'GST_PLUGIN_PATH': gst_plugin_dir,
  'GST_REGISTRY': meson.current_build_dir() / 'registry.bin',
  'QGZP_BUILD_DIR': meson.project_build_root(),
})
plugin_env.prepend('PATH', meson.project_build_root() / 'src' / 'tool')
