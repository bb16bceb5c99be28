#!/usr/bin/env bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# The scripts in pipelines/, with a sink that prints a line for each buffer.

# shellcheck source=../tap.sh
. "$(dirname "$0")/../tap.sh"

pipelines=$(realpath "$(dirname "$0")/../../pipelines")
export VIDEO_SINK=checksumsink AUDIO_SINK=checksumsink

# In a test, whatever it started ends with it.
begin() {
  local name

  trap 'jobs -pr | xargs -r kill -KILL' EXIT
  for name in "$@"; do
    qgzp keygen "$name" --group ffdhe2048
  done
}

free_port() {
  env -u LD_PRELOAD /usr/bin/python3 -c 'import socket
with socket.socket(type=socket.SOCK_DGRAM) as probe:
    probe.bind(("127.0.0.1", 0))
    print(probe.getsockname()[1])'
}

played() {
  grep -csE '^[0-9:.]+ [0-9a-f]{40}$' "$1" || true
}

# until_played LOG COUNT
until_played() {
  local -
  set +x
  for _ in {1..1200}; do
    [[ $(played "$1") -lt $2 ]] || return 0
    sleep 0.1
  done
  cat "$1"
  return 1
}

# hang_up SENDER RECEIVER...: Ctrl-C at the sender ends them all without errors.
hang_up() {
  local pid

  kill -INT "$1"
  for pid in "$@"; do
    timeout 60 tail --pid="$pid" -s 0.05 -f /dev/null
    wait "$pid"
  done
}

run_pair() {
  local port receiver

  port=$(free_port)
  "$pipelines/receive-$1.sh" alice.key "$port" >"$port.log" 2>&1 &
  receiver=$!
  "$pipelines/send-$1.sh" alice.pub 127.0.0.1 "$port" &
  until_played "$port.log" 20
  hang_up $! "$receiver"
}

test_h264() {
  begin alice
  run_pair h264
}

test_opus() {
  begin alice
  run_pair opus
}

test_mpegts() {
  begin alice
  AUDIO_SINK=fakesink run_pair mpegts
  VIDEO_SINK=fakesink run_pair mpegts
}

test_rtp() {
  begin alice
  run_pair rtp
}

test_three_recipients() {
  local name port clients='' receivers=()

  begin alice bob carol
  for name in alice bob carol; do
    port=$(free_port)
    clients+=${clients:+,}127.0.0.1:$port
    "$pipelines/receive-h264.sh" "$name.key" "$port" >"$name.log" 2>&1 &
    receivers+=($!)
  done
  "$pipelines/send-to-three.sh" alice.pub bob.pub carol.pub "$clients" &
  for name in alice bob carol; do
    until_played "$name.log" 20
  done
  hang_up $! "${receivers[@]}"
}

test_killed_sender_restarts() {
  local port receiver

  begin alice
  port=$(free_port)
  "$pipelines/receive-h264.sh" alice.key "$port" >log 2>&1 &
  receiver=$!
  "$pipelines/send-h264.sh" alice.pub 127.0.0.1 "$port" &
  until_played log 10
  kill -KILL $!
  "$pipelines/send-h264.sh" alice.pub 127.0.0.1 "$port" &
  until_played log $(($(played log) + 40))
  hang_up $! "$receiver"
}

test_demo() {
  prints 'frames arrived, each exactly as sent' \
    "$pipelines/demo.sh" --no-build 'a picture.png'
  grep 'packets arrived, each exactly as sent' stdout.txt

  gst-launch-1.0 -q filesrc location='a picture.png' ! pngdec ! \
    videocrop right=656 ! filesink location=source \
    filesrc location='a picture.png' ! pngdec ! \
    videocrop left=328 right=328 ! filesink location=ciphertext \
    filesrc location='a picture.png' ! pngdec ! \
    videocrop left=656 ! filesink location=decrypted
  cmp source decrypted
  (($(gzip <ciphertext | wc -c) > 4 * $(gzip <source | wc -c)))
}

run_tests
