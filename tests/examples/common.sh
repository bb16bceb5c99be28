# SPDX-License-Identifier: LGPL-2.1-or-later
# shellcheck shell=bash
#
# What the tests of the examples, the manual and the installation share.

root=$(realpath "$(dirname "${BASH_SOURCE[0]}")/../..")

# shellcheck source=../tap.sh
. "$root/tests/tap.sh"

# blocks LANGUAGE PAGE: prints the page's code blocks in that language.
blocks() {
  awk -v fence="\`\`\`$1" \
    '/^```/ { inside = $0 == fence; next } inside' "$root/$2"
}

# gst-play-1.0 without a display. It exits with 0 even after an error.
gst-play-1.0() {
  command gst-play-1.0 --no-interactive --videosink=fakesink \
    --audiosink=fakesink "$@" 2>&1 | tee play.txt
  ! grep -q ERROR play.txt && grep -q 'Reached end of play list' play.txt
}

# check_embed PROGRAM: runs a build of pipelines/embed.c.
check_embed() {
  prints 'received: before the rekey' "$1"
  grep -qx 'received: after the rekey' stdout.txt
  grep -q 'buffers=(guint64)2,.*sessions=(guint64)2' stdout.txt
}

check_embed_py() {
  prints 'played the last 30 frames of 3 seconds' "$root/pipelines/embed.py"
}

# Whether the build has introspection data; one for a sanitizer has none.
has_typelib() {
  [[ -f $QGZP_BUILD_DIR/src/keys/Qgzp-1.0.typelib ]]
}
