#!/usr/bin/env bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# The command line and the man page, with qgzp on PATH.

# shellcheck source=../tap.sh
. "$(dirname "$0")/../tap.sh"

manual=$(realpath "$(dirname "$0")/../../docs/qgzp.1")
commands=(keygen pubkey passphrase inspect encrypt decrypt verify trace)

test_version() {
  [[ $(qgzp --version) =~ ^qgzp\ [0-9]+\.[0-9]+\.[0-9]+$ ]]
}

test_help() {
  for command in "${commands[@]}"; do
    prints "  $command " qgzp --help
    prints "qgzp $command" qgzp "$command" --help
  done
}

test_manual_has_every_option() {
  groff -man -Tascii -ww -P-cbou "$manual" >page 2>warnings
  [[ ! -s warnings ]]
  for command in "${commands[@]}"; do
    qgzp "$command" --help | grep -o -- '--[a-z-]*' >options
    while read -r option; do
      grep -qF -- "$option" page
    done <options
  done
}

test_mistakes() {
  fails 2 'a command is missing' qgzp
  fails 2 "unknown command 'encipher'" qgzp encipher
  fails 2 'an argument is missing' qgzp keygen
  fails 2 'too many arguments' qgzp keygen a b
  fails 2 'too many arguments' qgzp trace 5
  fails 2 "Try 'qgzp pubkey --help'" qgzp pubkey --frob a
}

test_name_after_two_dashes() {
  qgzp keygen -- -a
  prints 'public key' qgzp inspect -- -a.pub
}

test_full_disk() {
  fails 1 'cannot write' bash -c 'qgzp trace >/dev/full'
}

run_tests
