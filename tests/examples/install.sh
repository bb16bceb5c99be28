#!/usr/bin/env bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# What `meson install` puts in place works without the build folder.
#
# Usage: install.sh BINDIR LIBDIR MANDIR

# shellcheck source=common.sh
. "$(dirname "$0")/common.sh"

bindir=$1 libdir=$2 mandir=$3

test_installed() {
  local top=$PWD/top flags

  meson install -C "$QGZP_BUILD_DIR" --no-rebuild --quiet --destdir "$top"
  export PATH=$top$bindir:$PATH LD_LIBRARY_PATH=$top$libdir
  export GI_TYPELIB_PATH=$top$libdir/girepository-1.0
  export GST_PLUGIN_PATH_1_0=$top$libdir/gstreamer-1.0
  cp "$GST_REGISTRY_1_0" registry
  export GST_REGISTRY_1_0=$PWD/registry GST_REGISTRY_UPDATE=yes

  prints "$top$libdir/gstreamer-1.0/libgstqgzp.so" gst-inspect-1.0 qgzp
  cmp "$top$mandir/man1/qgzp.1" "$root/docs/qgzp.1"
  "$top$bindir/qgzp" keygen --group ffdhe2048 alice
  gst-launch-1.0 -q videotestsrc num-buffers=10 ! x264enc ! mp4mux ! \
    qgzpenc public-key=alice.pub ! filesink location=clip.qgzp
  QGZP_PRIVATE_KEY=alice.key gst-play-1.0 clip.qgzp

  # Only our own file moved with the destination.
  sed -i "s|^prefix=|&$top|" "$top$libdir/pkgconfig/qgzp.pc"
  read -ra flags < <(PKG_CONFIG_PATH=$top$libdir/pkgconfig \
    pkg-config --cflags --libs qgzp gstreamer-app-1.0)
  cc "$root/pipelines/embed.c" -o embed "${flags[@]}"
  check_embed ./embed
  if has_typelib; then
    check_embed_py
  fi
}

run_tests
