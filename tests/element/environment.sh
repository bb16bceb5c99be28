#!/usr/bin/env bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# Other projects' programs load the plugin that was built, whatever it was
# built with.

# shellcheck source=../tap.sh
. "$(dirname "$0")/../tap.sh"

test_installed_copy_does_not_shadow() {
  mkdir system
  cp "$QGZP_BUILD_DIR/gst-plugin/libgstqgzp.so" system
  export GST_PLUGIN_SYSTEM_PATH_1_0=$PWD/system GST_REGISTRY_1_0=$PWD/registry
  prints "$QGZP_BUILD_DIR/gst-plugin/libgstqgzp.so" gst-inspect-1.0 qgzp
}

test_python() {
  /usr/bin/python3 - <<END
import gi
gi.require_version("Gst", "1.0")
from gi.repository import Gst
Gst.init(None)
assert Gst.ElementFactory.make("qgzpenc").props.leaders == 3
END
}

run_tests
