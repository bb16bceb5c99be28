#!/usr/bin/env bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# qgzp pubkey and inspect on keys from other programs, with qgzp on PATH.

# shellcheck source=../tap.sh
. "$(dirname "$0")/../tap.sh"

data=$(realpath "$(dirname "$0")/../unit/keys/data")

# refuses WORDS FILE...: the error names each file, what it is, and the fix.
refuses() {
  local words=$1 file
  shift

  for file; do
    fails 1 "$words" qgzp inspect "$file"
    grep -q "$file: found .*qgzp keygen" stderr.txt
  done
}

# Writes PREFIX.key, PREFIX.pub, PREFIX-key.der and PREFIX-pub.der.
make_key() {
  local prefix=$1
  shift

  openssl genpkey -out "$prefix.key" -algorithm "$@"
  openssl pkey -in "$prefix.key" -pubout -out "$prefix.pub"
  openssl pkey -in "$prefix.key" -outform DER -out "$prefix-key.der"
  openssl pkey -in "$prefix.key" -pubout -outform DER -out "$prefix-pub.der"
}

test_openssl_keys() {
  for algorithm in DH DHX; do
    make_key a "$algorithm" -pkeyopt group:ffdhe3072
    prints ffdhe3072 qgzp inspect a.key
    qgzp pubkey a.key >expected
    for file in a.pub a-key.der a-pub.der; do
      qgzp pubkey "$file" | cmp - expected
    done
  done
}

test_openssl_text_and_parameters() {
  openssl genpkey -genparam -algorithm DH -pkeyopt group:ffdhe2048 -out dh.pem
  openssl genpkey -paramfile dh.pem -text | cat dh.pem - >a.key
  prints ffdhe2048 qgzp inspect a.key
}

test_other_dh_group_is_for_paper_mode() {
  make_key a DH -pkeyopt group:modp_2048
  prints 'mode=paper only' qgzp inspect a.key
}

test_protected_der() {
  openssl pkcs8 -topk8 -in "$data/ffdhe3072.key" -outform DER -out a.der \
    -passout pass:secret
  qgzp pubkey a.der --passphrase-file <(echo secret) |
    cmp - "$data/ffdhe3072.pub"
}

test_several_keys_from_a_pipe() {
  qgzp inspect <(cat "$data/paper.pub" "$data/ffdhe3072.key") >out
  diff -u - out <<END
public key
  fingerprint: fb7becef23acd8c5
  group:       an unnamed 17-bit group, over f4
  use:         mode=paper only, which is for study and not secure
  sha256:      fb7becef23acd8c591e3568d2b9ea6938519b4b4356e11fbdd5a1dfcfe140cc6
private key
  fingerprint: 6f3f5854a0136bcb
  group:       ffdhe3072
  use:         mode=sealed
  sha256:      6f3f5854a0136bcb97c0ee1451298627f75af2ff9f5e541e4f197f5510fdabba
END
}

test_rsa() {
  make_key a RSA -pkeyopt rsa_keygen_bits:1024
  openssl rsa -in a.key -traditional -aes128 -passout pass:secret -out a.old
  refuses RSA a.* a-*
}

test_elliptic_curves() {
  make_key a EC -pkeyopt ec_paramgen_curve:P-256
  openssl ecparam -name prime256v1 -genkey -out a.old
  refuses EC a.* a-*
  make_key b X25519
  refuses X25519 b.* b-*
}

test_openssh() {
  echo 'ssh-ed25519 AAAAC3NzaC1lZDI1NTE5 alice@host' >id.pub
  printf -- '-----%s OPENSSH PRIVATE KEY-----\n' BEGIN END >id
  refuses OpenSSH id id.pub
}

test_certificate() {
  openssl req -x509 -newkey ed25519 -noenc -keyout a.key -subj /CN=a -out a.crt
  openssl x509 -in a.crt -outform DER -out a.der
  cat "$data/ffdhe3072.pub" a.crt >both.pem
  refuses certificate a.crt a.der both.pem
}

test_parameters() {
  for algorithm in DH DHX; do
    openssl genpkey -genparam -algorithm "$algorithm" \
      -pkeyopt group:ffdhe2048 -out dh.pem
    openssl asn1parse -in dh.pem -noout -out dh.der
    refuses 'DH parameters' dh.pem dh.der
  done
}

test_pasted_key_is_not_echoed() {
  key=$(<"$data/paper.key")
  fails 2 'not shown' qgzp pubkey "$key"
  [[ $(<stderr.txt) != *MCAC* ]]
  fails 1 'not shown' qgzp pubkey "$(sed -n 2p <<<"$key")"
  [[ $(<stderr.txt) != *MCAC* ]]
}

run_tests
