test('structure', find_program('calls.py'),
  args: [meson.project_source_root(), meson.project_build_root()],
  depends: [gst_plugin, qgzp_tool], protocol: 'tap', suite: 'structure',
  timeout: 300)
