#!/usr/bin/env bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# The public API through PyGObject. Usage: introspection.sh TYPELIB

# shellcheck source=../../tap.sh
. "$(dirname "$0")/../../tap.sh"

data=$(realpath "$(dirname "$0")/data")
GI_TYPELIB_PATH=$(realpath "$(dirname "$1")")
export GI_TYPELIB_PATH LD_LIBRARY_PATH=$GI_TYPELIB_PATH

# Debian's python3-gi serves the system's interpreter, whatever is on PATH.
python=/usr/bin/python3
if ! "$python" -c 'import gi'; then
  echo '1..0 # SKIP PyGObject is not installed'
  exit 0
fi

run_python() {
  "$python" -c "import gi, sys
gi.require_version('Qgzp', '1.0')
from gi.repository import GLib, Qgzp
$(cat)" "$@"
}

test_session() {
  run_python "$data/ffdhe3072.key" <<END
alice = Qgzp.KeySession.new_from_files(sys.argv[1], None, None)
assert alice.dup_fingerprint() == '6f3f5854a0136bcb'
bob = Qgzp.KeySession()
assert bob.export_public_key() is None
assert bob.generate_private_key(None)
assert bob.add_public_keys(alice.export_public_key())
assert bob.set_public_keys(None)
assert Qgzp.CONTEXT_TYPE == 'qgzp.key-session'
END
}

test_errors() {
  prints bad-key run_python <<END
try:
    Qgzp.KeySession().set_private_key(GLib.Bytes.new(b'text'), None)
except GLib.Error as error:
    assert error.matches(Qgzp.error_quark(), Qgzp.Error.BAD_KEY)
    print(Qgzp.error_get_name(error.code))
END
}

run_tests
