#!/usr/bin/env bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# The applications in pipelines/ run, and so does the code in the manual.

# shellcheck source=common.sh
. "$(dirname "$0")/common.sh"

test_embed_c() {
  check_embed "$QGZP_BUILD_DIR/pipelines/embed"
}

if has_typelib; then
  test_embed_py() {
    check_embed_py
  }

  test_api_page_in_python() {
    qgzp keygen --group ffdhe2048 alice
    blocks python docs/api.md >page.py
    echo 'print(decoder.props.session.dup_fingerprint())' >>page.py
    /usr/bin/python3 page.py >fingerprint.txt
    qgzp inspect alice.key | grep -Ff fingerprint.txt
  }
fi

# The page has a function, and then the statements that make a context.
test_api_page_in_c() {
  local flags

  blocks c docs/api.md |
    sed '/^GstContext/i static void give_context (GstElement *pipeline, QgzpKeySession *session) {' >page.c
  cat >>page.c <<'END'
}

int
main (void)
{
  GstElement *first, *second;
  QgzpKeySession *session;

  gst_init (NULL, NULL);
  first = gst_element_factory_make ("qgzpenc", NULL);
  second = gst_element_factory_make ("qgzpdec", NULL);
  g_assert_true (give_keys (first, second, NULL));
  g_object_get (first, "session", &session, NULL);
  first = gst_parse_launch ("fakesrc ! qgzpenc ! fakesink", NULL);
  give_context (first, session);
  gst_element_set_state (first, GST_STATE_PAUSED);
  g_assert_cmpint (gst_element_get_state (first, NULL, NULL, -1), ==, GST_STATE_CHANGE_SUCCESS);
  gst_element_set_state (first, GST_STATE_NULL);
  return 0;
}
END
  read -ra flags < <(pkg-config --cflags --libs gstreamer-1.0)
  cc -Wall -Werror page.c -o page -I"$root/src/keys" \
    -L"$QGZP_BUILD_DIR/src/keys" -lqgzp "${flags[@]}"
  ./page
}

test_recording_page() {
  blocks sh docs/recording.md >page.sh
  # shellcheck source=/dev/null
  . ./page.sh
  cmp clip.mp4 salvaged.mp4
  prints 'Duration: 0:00:05.0' gst-discoverer-1.0 clip.mp4
  qgzp inspect --private-key alice.key clip.qgzp
}

test_man_page() {
  seq 50000 >a.mp4
  LD_PRELOAD='' groff -man -Tascii -P-cbou "$root/docs/qgzp.1" |
    sed -n '/^EXAMPLES/,/^SEE ALSO/{/^ /p}' >page.sh
  bash -e page.sh
  cmp a.mp4 b.mp4
}

test_every_property_is_explained() {
  /usr/bin/python3 - <<END
import gi
gi.require_version("Gst", "1.0")
from gi.repository import Gst
Gst.init(None)
for name in "qgzpenc", "qgzpdec":
    element = Gst.ElementFactory.make(name)
    own = [p for p in element.list_properties() if p.owner_type == element.__gtype__]
    assert len(own) > 10
    for spec in own:
        assert len(spec.blurb.split()) >= 4, spec.name
END
}

run_tests
