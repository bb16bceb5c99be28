#!/usr/bin/env bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# Makes keys, sends live encrypted video and audio over loopback UDP, checks
# what arrives, and saves a picture of a frame, its ciphertext and the decrypted
# frame. Without --no-build it first installs missing packages and builds.
#
# Usage: pipelines/demo.sh [--no-build] [PICTURE.png]

set -euo pipefail
shopt -s nullglob

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
width=320 height=180
frame_size=$((width * height * 3 / 2))

die() {
  echo "$0: $1" >&2
  exit 1
}

launch() {
  timeout --foreground 120 gst-launch-1.0 "$@"
}

clean_up() {
  local job

  for job in $(jobs -pr); do
    kill "$job" || true
  done
  wait
  rm -rf "$work"
}

# receive KIND: keeps each buffer in a file, and logs the port that it gets.
receive() {
  exec timeout --foreground 120 gst-launch-1.0 -v \
    udpsrc address=127.0.0.1 port=0 buffer-size=4000000 ! tee name=wire ! \
    qgzpdec private-key=alice.key public-key=camera.pub eos-on-end=true ! \
    multifilesink location="received-$1-%03d" \
    wire. ! filesink location="wire-$1" buffer-mode=unbuffered async=false \
    >"$1.log" 2>&1
}

# port_of KIND PID
port_of() {
  until grep -sm 1 -oP 'udpsrc0: port = \K[1-9]\d*' "$1.log"; do
    kill -0 "$2" 2>/dev/null || die "the receiver failed: $(cat "$1.log")"
    sleep 0.1
  done
}

# send VIDEO-PORT AUDIO-PORT: raw video, so that a frame's ciphertext is as
# large as the frame.
send() {
  local encrypt=(qgzpenc public-key=alice.pub private-key=camera.key mtu=1400)

  launch -q videotestsrc is-live=true num-buffers=30 horizontal-speed=4 ! \
    "video/x-raw,format=I420,width=$width,height=$height,framerate=10/1" ! \
    tee name=video ! "${encrypt[@]}" ! udpsink host=127.0.0.1 port="$1" \
    video. ! multifilesink location=sent-video-%03d async=false \
    audiotestsrc is-live=true num-buffers=150 samplesperbuffer=960 \
    wave=pink-noise ! opusenc ! \
    tee name=audio ! "${encrypt[@]}" ! udpsink host=127.0.0.1 port="$2" \
    audio. ! multifilesink location=sent-audio-%03d async=false
}

# check KIND UNITS: a busy machine may drop some, but none may be changed, come
# twice or come out of order.
check() {
  local sent=("sent-$1"-*) received=("received-$1"-*) file at=0

  ((${#received[@]} > 0)) || die "no $1 arrived: $(cat "$1.log")"
  for file in "${received[@]}"; do
    until cmp -s "$file" "${sent[at]-}"; do
      ((++at < ${#sent[@]})) || die "$file is not what was sent"
    done
    ((++at))
  done
  echo "  $1: ${#received[@]} of ${#sent[@]} $2 arrived, each exactly as sent"
}

# The first frame's datagrams as they arrived, after the announcement's.
cut_ciphertext() {
  local at=0 size

  while cmp -s -n 4 -i "$at:0" wire-video <(printf QGZP); do
    size=$(od -An -tu2 --endian=big -j $((at + 22)) -N 2 wire-video)
    at=$((at + 24 + size))
  done
  head -c $((at + frame_size)) wire-video | tail -c "$frame_size" >ciphertext
}

draw() {
  local gap=8 pads=() inputs=() file i=0

  for file in "$@"; do
    pads+=("sink_$i::xpos=$((i * (width + gap)))")
    inputs+=(filesrc location="$file" !
      rawvideoparse format=i420 width="$width" height="$height" ! "row.sink_$i")
    ((++i))
  done
  launch -q compositor name=row background=white "${pads[@]}" ! \
    videoconvert ! video/x-raw,format=RGB ! pngenc snapshot=true ! \
    filesink location=picture.png "${inputs[@]}"
}

if [[ ${1-} == --no-build ]]; then
  shift
elif [[ ${1-} != -* ]]; then
  "$root/scripts/install-packages.sh" demo
  "$root/scripts/build.sh"
fi
[[ $# -le 1 && ${1-} != -* ]] || die "usage: demo.sh [--no-build] [PICTURE.png]"
picture=$(realpath -m "${1:-demo.png}")
# shellcheck source=../scripts/env.sh
. "$root/scripts/env.sh"

work=$(mktemp -d)
trap clean_up EXIT
cd "$work"

echo "Making keys for a camera and for Alice"
qgzp keygen camera >/dev/null
qgzp keygen alice >/dev/null

receive video &
video_port=$(port_of video $!)
receive audio &
audio_port=$(port_of audio $!)
echo "Sending 3 s of live video and audio to Alice, over UDP ports" \
  "$video_port and $audio_port"
send "$video_port" "$audio_port"

# The receivers stop at the end record, unless that was dropped.
for _ in {1..100}; do
  [[ -z $(jobs -pr) ]] || sleep 0.1
done
check video frames
check audio packets

cut_ciphertext
draw sent-video-000 ciphertext received-video-000
cp picture.png "$picture"
echo "Saved $picture: the first frame as sent, on the wire, and decrypted"
