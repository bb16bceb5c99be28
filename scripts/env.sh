# SPDX-License-Identifier: LGPL-2.1-or-later
# shellcheck shell=bash
#
# Puts the command, the plugin, the library and its typelib from ./build or
# $QGZP_BUILD_DIR on the search paths, without installing them.
#
# Usage, in bash or zsh: . scripts/env.sh

if [ -z "${BASH_VERSION-}${ZSH_VERSION-}" ]; then
  echo "env.sh needs bash or zsh" >&2
  return 1
fi

qgzp_root=$(cd "$(dirname "${BASH_SOURCE[0]:-$0}")/.." >/dev/null && pwd)
qgzp_build=$(realpath -m "${QGZP_BUILD_DIR:-$qgzp_root/build}")
[ -x "$qgzp_build/src/tool/qgzp" ] ||
  echo "Nothing is built in $qgzp_build yet: run scripts/build.sh" >&2

export PATH=$qgzp_build/src/tool:$PATH
export GST_PLUGIN_PATH=$qgzp_build/gst-plugin${GST_PLUGIN_PATH:+:$GST_PLUGIN_PATH}
export GI_TYPELIB_PATH=$qgzp_build/src/keys${GI_TYPELIB_PATH:+:$GI_TYPELIB_PATH}
export LD_LIBRARY_PATH=$qgzp_build/src/keys${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}

unset qgzp_root qgzp_build
