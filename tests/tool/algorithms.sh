#!/usr/bin/env bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# The command and the elements under configurations of libcrypto that leave
# algorithms out.

# shellcheck source=../tap.sh
. "$(dirname "$0")/../tap.sh"

data=$(realpath "$(dirname "$0")/../unit/keys/data")

# configure SECTION LINE: one of libcrypto's sections, with one setting.
configure() {
  printf 'openssl_conf = a\n[a]\n%s = b\n[b]\n%s\n' "$1" "$2" >openssl.cnf
  export OPENSSL_CONF=$PWD/openssl.cnf
}

encrypt() {
  timeout 60 gst-launch-1.0 -q fakesrc num-buffers=1 sizetype=fixed ! \
    qgzpenc public-key="$data/ffdhe3072.pub" ! filesink location="$1"
}

decrypt() {
  timeout 60 gst-launch-1.0 -q filesrc location="$1" ! \
    qgzpdec private-key="$data/ffdhe3072.key" ! fakesink
}

test_no_provider_qualifies() {
  local missing='does not offer SHA-256'

  encrypt a.qgzp
  cp "$data/ffdhe3072.key" a.key
  configure alg_section 'default_properties = provider=absent'
  fails 1 "$missing" qgzp keygen b
  fails 1 "$missing" qgzp pubkey a.key
  fails 1 "$missing" qgzp inspect a.qgzp
  fails 1 "$missing" qgzp passphrase a.key --remove
  fails 255 "$missing" encrypt b.qgzp
  fails 255 "$missing" decrypt a.qgzp
  fails 1 "$missing" qgzp encrypt --public-key "$data/ffdhe3072.pub" a.key
  fails 1 "$missing" qgzp decrypt --private-key a.key a.qgzp
  fails 1 "$missing" qgzp verify --private-key a.key a.qgzp
  [[ ! -e b.key ]]
}

test_no_random_generator() {
  local missing='does not offer a random generator'

  encrypt a.qgzp
  cp "$data/ffdhe3072.key" a.key
  configure random 'random = absent'
  fails 1 "$missing" qgzp keygen b
  fails 1 "$missing" qgzp trace --leaders 1,2,3,4,5
  fails 1 "$missing" qgzp passphrase a.key --new-passphrase-file <(echo secret)
  fails 255 "$missing" encrypt b.qgzp
  decrypt a.qgzp
}

# These ciphers are in the legacy provider, and no passphrase helps without it.
test_key_under_a_missing_cipher() {
  protect=(openssl pkcs8 -topk8 -in "$data/ffdhe3072.key" -passout pass:secret
    -provider legacy -provider default)
  "${protect[@]}" -v1 PBE-MD5-DES -out a.key
  "${protect[@]}" -v2 cast5-cbc -out b.key
  echo secret >secret
  configure alg_section 'default_properties = provider=default'
  fails 1 'not offer des-cbc' qgzp pubkey a.key --passphrase-file secret
  fails 1 'not offer cast5-cbc' qgzp pubkey b.key --passphrase-file secret
}

run_tests
