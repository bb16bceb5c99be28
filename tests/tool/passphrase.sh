#!/usr/bin/env bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# qgzp passphrase, with qgzp on PATH.

# shellcheck source=../tap.sh
. "$(dirname "$0")/../tap.sh"

data=$(realpath "$(dirname "$0")/../unit/keys/data")

test_set_change_and_remove() {
  cp "$data/ffdhe3072.key" a.key
  qgzp passphrase a.key --new-passphrase-file <(echo first)
  fails 1 'protected by a passphrase' qgzp pubkey a.key
  openssl pkey -in a.key -passin pass:first | cmp - "$data/ffdhe3072.key"

  qgzp passphrase a.key --passphrase-file <(echo first) \
    --new-passphrase-file <(echo second)
  fails 1 'wrong passphrase' qgzp pubkey a.key --passphrase-file <(echo first)

  qgzp passphrase a.key --passphrase-file <(echo second) --remove
  cmp a.key "$data/ffdhe3072.key"
}

# The text that openssl prints beside a key spells out its private number.
test_keeps_every_key_and_no_text() {
  openssl pkey -in "$data/ffdhe3072.key" -text |
    cat - "$data/p98.pub" "$data/paper.key" >a.key
  qgzp inspect a.key >before
  qgzp passphrase a.key --new-passphrase-file <(echo secret)
  qgzp inspect a.key --passphrase-file <(echo secret) | cmp - before
  [[ $(grep -c 'BEGIN ENCRYPTED' a.key) == 2 && $(<a.key) != *:* ]]
}

test_keeps_link_owner_and_permissions() {
  install -m 644 "$data/paper.key" real.key
  ((EUID != 0)) || chown 1:2 real.key
  owner=$(stat -c %u:%g real.key)
  ln -s real.key a.key
  qgzp passphrase a.key --new-passphrase-file <(echo secret)
  grep -q ENCRYPTED real.key
  [[ -L a.key && $(stat -c '%u:%g %a' real.key) == "$owner 644" ]]
  qgzp passphrase a.key --passphrase-file <(echo secret) --remove
  [[ $(stat -c %a real.key) == 640 ]]
}

# Under a limit of 1 KiB, the write fails half way.
test_never_half_written() {
  mkdir keys
  cat "$data/ffdhe3072.key" "$data/p98.key" | tee before >keys/a.key
  fails 1 'is unchanged' \
    bash -c 'trap "" XFSZ; ulimit -f 1; qgzp passphrase keys/a.key --remove'
  bash -c 'ulimit -c 0 -f 1; qgzp passphrase keys/a.key --remove; echo $?' \
    >status
  [[ $(kill -l "$(<status)") == XFSZ && $(ls keys) == a.key ]]
  cmp keys/a.key before
}

test_mistakes() {
  cp "$data/ffdhe3072-protected.key" a.key
  cp "$data/p98.pub" a.pub
  fails 2 'give either' qgzp passphrase a.key
  fails 2 'give either' qgzp passphrase a.key --remove --new-passphrase-file x
  fails 1 'protected by a passphrase' qgzp passphrase a.key --remove
  fails 1 'no passphrase found' qgzp passphrase a.key \
    --passphrase-file "$data/passphrase.txt" --new-passphrase-file /dev/null
  fails 1 'only public keys' qgzp passphrase a.pub --remove
  fails 1 'absent.key: No such' qgzp passphrase absent.key --remove
  fails 1 'not a regular file' qgzp passphrase <(cat a.key) --remove
  ln a.key b.key
  fails 1 'hard links' qgzp passphrase a.key --remove
  cmp a.key "$data/ffdhe3072-protected.key"
}

run_tests
