#!/usr/bin/env bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# An application carries the static plugin: first with qgzp as its Meson
# subproject, then from what that installs. Meson's warnings are fatal here, and
# it gives one for any feature that is newer than our meson_version.

# shellcheck source=common.sh
. "$(dirname "$0")/common.sh"

parent=$(mktemp -d)
trap 'rm -rf "$parent"' EXIT

# With no plugin to be found, qgzp can only come from the program itself.
export GST_PLUGIN_SYSTEM_PATH_1_0=$parent/plugins GST_PLUGIN_PATH_1_0=''
export GST_REGISTRY_1_0=$parent/registry.bin

write_parent() {
  mkdir "$parent/subprojects" "$parent/plugins"
  ln -s "$root" "$parent/subprojects/qgzp"
  ln -s "$(pkg-config --variable=pluginsdir gstreamer-1.0)/libgstapp.so" \
    "$parent/plugins"
  {
    sed -n '1,/<string.h>/p' "$root/pipelines/embed.c"
    blocks c docs/building.md
    sed '1,/<string.h>/d; s/gst_init (.*/& register_qgzp ();/' \
      "$root/pipelines/embed.c"
  } >"$parent/embed.c"
  cat >"$parent/meson.build" <<END
project('parent', 'c')
$(blocks meson docs/building.md)
embed = executable('embed', 'embed.c',
  dependencies: [qgzp, dependency('gstreamer-app-1.0')])
test('own', embed)
END
}

build_parent() {
  [[ ! -e $parent/built ]] || return 0
  write_parent
  meson setup --fatal-meson-warnings -Ddefault_library=static -Dbuildtype=plain \
    -Dprefix="$parent/top" -Dlibdir=lib -Dqgzp:package-name='Our "camera"' \
    -Dqgzp:package-origin='Our firmware' "$parent/build" "$parent"
  meson install -C "$parent/build"
  touch "$parent/built"
}

check_static() {
  check_embed "$1"
  readelf --dynamic "$1" >needs.txt
  [[ $(<needs.txt) != *qgzp* ]]
}

test_as_a_subproject() {
  build_parent
  check_static "$parent/build/embed"
  grep -qF 'Our "camera"' "$parent/build/embed"
  grep -qF 'Our firmware' "$parent/build/embed"
}

test_the_parent_gets_no_tests() {
  build_parent
  meson test -C "$parent/build" --no-rebuild --list >tests.txt
  [[ $(<tests.txt) == *own && $(wc -l <tests.txt) == 1 ]]
}

test_installed() {
  local lib=$parent/top/lib flags

  build_parent
  read -ra flags < <(PKG_CONFIG_PATH=$lib/pkgconfig:$lib/gstreamer-1.0/pkgconfig \
    pkg-config --cflags --libs gstqgzp gstreamer-app-1.0)
  cc "$parent/embed.c" -o embed "${flags[@]}"
  check_static ./embed
}

test_no_symbol_can_clash_with_the_application() {
  build_parent
  nm --extern-only --defined-only --format=just-symbols \
    "$parent"/top/lib/{libqgzp.a,gstreamer-1.0/libgstqgzp.a} >symbols.txt
  grep -qx gst_plugin_qgzp_register symbols.txt
  awk '!/qgzp|^__|:$|^$/ { print; found = 1 } END { exit found }' symbols.txt
}

run_tests
