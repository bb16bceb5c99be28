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

  trap 'kill -KILL $(jobs -pr) 2>/dev/null || true' EXIT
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

test_relay_without_a_key() {
  local name port clients='' viewers=() relay

  begin alice
  for name in one two three; do
    port=$(free_port)
    clients+=${clients:+,}127.0.0.1:$port
    "$pipelines/receive-h264.sh" alice.key "$port" >"$name.log" 2>&1 &
    viewers+=($!)
  done
  port=$(free_port)
  "$pipelines/relay.sh" "$clients" "$port" &
  relay=$!
  "$pipelines/send-h264.sh" alice.pub 127.0.0.1 "$port" &
  for name in one two three; do
    until_played "$name.log" 20
  done
  if grep libgstqgzp "/proc/$relay/maps"; then return 1; fi
  hang_up $! "${viewers[@]}"
}

# The second client comes late, and the first plays on.
test_rtsp() {
  local url

  begin alice
  mkfifo address
  "$pipelines/serve-rtsp.py" alice.pub 0 >address &
  read -r -t 120 url <address
  "$pipelines/receive-rtsp.sh" alice.key "$url" udp >udp.log 2>&1 &
  until_played udp.log 10
  "$pipelines/receive-rtsp.sh" alice.key "$url" tcp >tcp.log 2>&1 &
  until_played tcp.log 20
  until_played udp.log $(($(played udp.log) + 10))
  if grep ERROR udp.log tcp.log; then return 1; fi
}

test_webrtc() {
  begin alice
  timeout 120 "$pipelines/webrtc.py" alice.pub alice.key | tee log
  (($(played log) >= 20))
  grep -q '^candidate' log
  if grep '^candidate' log | grep -v ' 127.0.0.1 .* typ host'; then return 1; fi
}

has_repair() {
  ldd "$QGZP_BUILD_DIR/gst-plugin/libgstqgzp.so" | grep libisal
}

# panel COLUMN ROW: the pixels of one frame in the demo's picture.
panel() {
  gst-launch-1.0 -q filesrc location='a picture.png' ! pngdec ! \
    videocrop left=$((328 * $1)) right=$((656 - 328 * $1)) \
    top=$((208 * $2 + 2)) bottom=$((238 - 208 * $2)) ! fdsink
}

test_demo() {
  local bare repaired

  prints 'frames arrived, each exactly as sent' \
    "$pipelines/demo.sh" --no-build 'a picture.png'
  grep 'packets arrived, each exactly as sent' stdout.txt

  (($(panel 0 0 | wc -c) > 320 * 170))
  cmp <(panel 0 0) <(panel 2 0)
  (($(panel 1 0 | gzip | wc -c) > 4 * $(panel 0 0 | gzip | wc -c)))

  has_repair || return 0
  bare=$(grep -oP 'without repair: \K\d+' stdout.txt)
  repaired=$(grep -oP 'with repair=50: \K\d+' stdout.txt)
  ((bare < 45 && repaired >= 60))
  ((repaired < 90)) || cmp <(panel 0 1) <(panel 2 1)
  if cmp <(panel 0 1) <(panel 1 1); then return 1; fi
}

run_tests
