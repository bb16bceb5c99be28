wire_lib = static_library('qgzp-wire',
  # The format.
  'announcement.c', 'context.c', 'frame.c', 'header.c', 'index.c', 'record.c',
  'seal.c', 'session.c',
  # Sending.
  'batch.c', 'pacer.c', 'packer.c', 'sender.c',
  # Receiving.
  'assembler.c', 'backlog.c', 'builder.c', 'collector.c', 'directory.c', 'framer.c',
  'item.c', 'payload.c', 'receiver.c', 'reorder.c', 'streams.c', 'window.c',
  'diagnosis.c', 'ration.c',
  # Random access.
  'locator.c', 'reader.c', 'scanner.c',
  dependencies: keys_dep,
  pic: true)

wire_dep = declare_dependency(link_with: wire_lib, dependencies: keys_dep)
