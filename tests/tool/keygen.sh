#!/usr/bin/env bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# qgzp keygen, with qgzp on PATH.

# shellcheck source=../tap.sh
. "$(dirname "$0")/../tap.sh"

test_pair_is_what_openssl_makes() {
  prints ffdhe3072 qgzp keygen alice
  prints 'Key is valid' openssl pkey -in alice.key -check -noout
  openssl pkey -in alice.key | cmp - alice.key
  openssl pkey -in alice.key -pubout | cmp - alice.pub
  qgzp pubkey alice.key | cmp - alice.pub
}

test_prints_the_whole_fingerprint() {
  qgzp keygen alice >made
  short=$(sed -n 's/^  fingerprint: //p' made)
  grep -Ex "  sha256: +${short}[0-9a-f]{48}" made >whole
  prints "$(<whole)" qgzp inspect alice.pub
}

test_private_key_is_0600() {
  umask 0
  qgzp keygen alice
  [[ $(stat -c %a alice.key) == 600 && $(stat -c %a alice.pub) == 644 ]]
}

test_groups() {
  for group in ffdhe2048 ffdhe4096; do
    prints mode=sealed qgzp keygen "$group" --group "$group"
    prints "$group" qgzp inspect "$group.pub"
  done
  for group in p98 p213 p251 f4; do
    prints 'mode=paper only' qgzp keygen "$group" --group "$group"
    prints "over $group" qgzp inspect "$group.key"
  done
}

test_random_prime_shows_progress() {
  qgzp keygen alice --group random:600 2>progress
  grep -q 'Looking for a prime \.' progress
  prints 600-bit qgzp inspect alice.pub
}

test_passphrase() {
  printf 'open sesame\r\n' >passphrase
  qgzp keygen alice --passphrase-file passphrase
  grep -q 'BEGIN ENCRYPTED PRIVATE KEY' alice.key
  openssl pkey -in alice.key -passin 'pass:open sesame' -pubout |
    cmp - alice.pub
  qgzp pubkey alice.key --passphrase-file passphrase | cmp - alice.pub
  fails 1 passphrase-file qgzp pubkey alice.key
}

test_never_overwrites() {
  echo old | tee a.key >b.pub
  ln -s elsewhere c.key
  fails 1 'a.key: already exists' qgzp keygen a
  fails 1 'b.pub: already exists' qgzp keygen b
  fails 1 'c.key: already exists' qgzp keygen c
  [[ $(<a.key) == old && $(<b.pub) == old ]]
  [[ ! -e a.pub && ! -e b.key && ! -e c.pub && ! -e elsewhere ]]
}

# Under a limit of 1 KiB, the private key fits and the public key does not.
test_no_half_pair() {
  mkdir keys
  fails 1 alice.pub \
    bash -c 'trap "" XFSZ; ulimit -f 1; qgzp keygen keys/alice'
  rmdir keys
}

test_mistakes() {
  mkdir keys
  fails 2 'unknown group' qgzp keygen keys/a --group rsa
  fails 2 '16 to 8192 bits' qgzp keygen keys/a --group random:9000
  fails 2 'file name' qgzp keygen keys/
  fails 1 'no passphrase' qgzp keygen keys/a --passphrase-file /dev/null
  fails 1 absent/a.key qgzp keygen absent/a
  rmdir keys
}

run_tests
