#!/usr/bin/env bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# The binary interface of libqgzp. Usage: exports.sh LIBRARY

# shellcheck source=../../tap.sh
. "$(dirname "$0")/../../tap.sh"

library=$(realpath "$1")

test_only_the_public_api_is_exported() {
  nm --dynamic --defined-only --format=just-symbols "$library" |
    LC_ALL=C sort >exported
  diff -u - exported <<END
qgzp_error_get_name
qgzp_error_get_type
qgzp_error_quark
qgzp_key_session_add_private_keys
qgzp_key_session_add_public_keys
qgzp_key_session_dup_fingerprint
qgzp_key_session_export_public_key
qgzp_key_session_generate_private_key
qgzp_key_session_get_type
qgzp_key_session_new
qgzp_key_session_new_from_files
qgzp_key_session_set_private_key
qgzp_key_session_set_public_keys
END
}

test_soname() {
  prints '[libqgzp.so.1]' readelf --dynamic "$library"
}

run_tests
