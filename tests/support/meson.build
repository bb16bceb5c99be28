support_dep = declare_dependency(
  include_directories: include_directories('.'),
  link_with: static_library('test-support', 'support.c', dependencies: keys_dep),
  dependencies: wire_dep)

link_dep = declare_dependency(
  link_with: static_library('test-link', 'link.c', dependencies: support_dep),
  dependencies: support_dep)

if not gst_dep.found()
  subdir_done()
endif

run_dep = declare_dependency(
  link_with: static_library('test-run', 'run.c',
    dependencies: [support_dep, gst_dep]),
  dependencies: [support_dep, gst_support_dep, dependency('gstreamer-app-1.0'),
    dependency('gstreamer-check-1.0')])

# For every test that loads the plugin or runs the command. GStreamer prefers
# the names that end in _1_0, and these paths come before any installed copy.
plugin_env = environment(sanitizer_env + {
  'GIO_USE_PROXY_RESOLVER': 'dummy',
  'GST_PLUGIN_PATH_1_0': gst_plugin_dir,
  'GST_REGISTRY_1_0': meson.current_build_dir() / 'registry.bin',
  'GST_REGISTRY_UPDATE': 'no',
  'QGZP_BUILD_DIR': meson.project_build_root(),
  'QGZP_PASSPHRASE_FILE': '',
  'QGZP_PRIVATE_KEY': '',
})
plugin_env.prepend('PATH', meson.project_build_root() / 'src' / 'tool')
foreach name : ['GI_TYPELIB_PATH', 'LD_LIBRARY_PATH']
  plugin_env.prepend(name, meson.project_build_root() / 'src' / 'keys')
endforeach
if sanitizer_preload.length() > 0
  plugin_env.set('LD_PRELOAD', sanitizer_preload)
endif

# The same for tests that need lsan.supp. GLib has no frame pointers, so only
# the slow unwinder sees who called it.
full_stacks_env = plugin_env
full_stacks_env.append('ASAN_OPTIONS', 'fast_unwind_on_malloc=0',
  'malloc_context_size=8', separator: ':')

plugin_targets = [gst_plugin, qgzp_tool]
if meson.can_run_host_binaries()
  plugin_targets += custom_target('registry',
    output: 'registry.bin',
    command: [executable('update-registry', 'registry.c', dependencies: gst_dep),
      gst_plugin],
    depends: sanitizer_shim,
    env: plugin_env,
    build_always_stale: true,
    build_by_default: true)
endif
