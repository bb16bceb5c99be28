embed_example = executable('embed', 'embed.c',
  dependencies: [qgzp_dep, dependency('gstreamer-app-1.0')])
