#!/usr/bin/env bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# qgzp inspect on what qgzpenc makes, with qgzp on PATH.

# shellcheck source=../tap.sh
. "$(dirname "$0")/../tap.sh"

data=$(realpath "$(dirname "$0")/../unit/keys/data")
key=(--private-key "$data/ffdhe3072.key")

# encrypt REST...: three seconds of frames of 64 bytes into qgzpenc REST.
encrypt() {
  gst-launch-1.0 -q videotestsrc num-buffers=30 ! \
    video/x-raw,format=GRAY8,width=8,height=8,framerate=10/1 ! \
    qgzpenc "public-key=$data/ffdhe3072.pub" "$@"
}

# record PROPERTIES...: the same, in the file s.
record() {
  encrypt "$@" ! filesink location=s
}

test_without_a_key() {
  record field=p98 leaders=4 lanes=7
  qgzp inspect s | sed 's/20..-..-..T..:..:..Z/TIME/' >out
  diff -u - out <<END
qgzp stream, format version 1
  mode:        sealed
  transport:   stream
  field:       p98
  leaders:     4
  lanes:       7
  group:       ffdhe3072
  started:     TIME
  recipient:   6f3f5854a0136bcb
$(qgzp inspect "$data/ffdhe3072.pub" | grep sha256)
  sessions:    1
  records:     34
END
}

test_with_the_key() {
  record
  prints 'state:       complete; every seal holds' qgzp inspect s "${key[@]}"
  grep 'caps: *video/x-raw, format=(string)GRAY8' stdout.txt
  grep 'plaintext: *1920 bytes in 30 buffers' stdout.txt
  grep 'duration: *3.000 s' stdout.txt
}

test_plaintext_is_called_so() {
  seq 1000 >plain
  fails 1 'not an encrypted stream' qgzp inspect plain
}

test_a_later_piece() {
  encrypt ! multifilesink next-file=key-frame min-keyframe-distance=1000000000 \
    location=piece-%d
  prints 'incomplete' qgzp inspect piece-1 "${key[@]}"
  grep 'note: *cut short' stdout.txt
  grep 'ends at: *2.000 s' stdout.txt
}

# gst-launch misses an error that comes before its main loop runs.
test_gst_launch_exits_on_an_early_error() {
  record
  for _ in {1..20}; do
    fails 1 'wrong key' timeout -s KILL 20 gst-launch-1.0 -q filesrc location=s ! \
      qgzpdec "private-key=$data/dhx2048-der.key" ! fakesink
  done
}

test_datagrams_from_a_named_sender() {
  record mtu=200 "private-key=$data/ffdhe3072.key"
  prints '30 buffers' qgzp inspect s "${key[@]}"
  grep 'transport: *datagram' stdout.txt
  grep 'sender: *6f3f5854a0136bcb (claimed, not checked)' stdout.txt
}

test_paper_mode() {
  record mode=paper "public-key=$data/p98.pub"
  prints 'cannot show changes' qgzp inspect s --private-key "$data/p98.key"
  grep 'not secure' stdout.txt
  grep 'sessions: *3' stdout.txt
}

test_protected_key() {
  local protected=(--private-key "$data/ffdhe3072-protected.key")

  record
  fails 1 passphrase qgzp inspect s "${protected[@]}"
  prints 'every seal holds' qgzp inspect s "${protected[@]}" \
    --passphrase-file "$data/passphrase.txt"
}

test_wrong_key() {
  record
  qgzp keygen bob --group ffdhe2048
  fails 1 'encrypted to 6f3f5854a0136bcb' qgzp inspect s --private-key bob.key
  fails 1 'only mode=paper' qgzp inspect s --private-key "$data/p98.key"
}

test_cut_short() {
  record
  for size in 4 100 -1; do
    head -c "$size" s >short
    fails 1 'cut short' qgzp inspect short
    fails 1 'cut short' qgzp inspect short "${key[@]}"
  done
}

# Only the key can show a change within a record.
test_damage() {
  record
  truncate -s -8 s
  printf 'eight!!!' >>s
  qgzp inspect s
  fails 1 'damaged at byte' qgzp inspect s "${key[@]}"
  echo 'more text than the head of a frame' >>s
  fails 1 'damaged at byte' qgzp inspect s
}

test_newer_version() {
  record
  cat <(printf 'QGZP\x09') <(tail -c +6 s) >newer
  fails 1 'version 9' qgzp inspect newer
}

# As a relay writes it, which came in between two sync points.
test_begins_within() {
  encrypt mtu=1400 ! multifilesink location=datagram-%03d
  rm datagram-00[0-4]
  cat datagram-* >s
  qgzp inspect s >out
  grep -q 'transport: *datagram' out
  qgzp inspect "${key[@]}" s >out
  grep -q 'note: .*beginning of the stream is missing' out
  grep -q ' in 2[0-9] buffers' out
}

test_restart() {
  record
  head -c -100 s >crashed
  cp crashed zeros
  truncate -s +9000 zeros
  fails 1 'cut short' qgzp inspect "${key[@]}" zeros
  fails 1 'cut short' qgzp inspect zeros
  record
  cat zeros s >both
  qgzp inspect both >out
  grep -q 'another follows' out
  qgzp inspect "${key[@]}" both >out
  grep -q 'ends at: *6.000 s' out
}

test_not_announced() {
  record in-band=false
  fails 1 'in-band=false' qgzp inspect s
}

run_tests
