#!/usr/bin/env bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# Makes keys, sends live encrypted video and audio over loopback UDP, and checks
# what arrives. Then sends H.264 over a lossy link, without and with repair, and
# saves a picture of it all. Without --no-build it first installs missing
# packages and builds.
#
# Usage: pipelines/demo.sh [--no-build] [PICTURE.png]

set -euo pipefail
shopt -s nullglob

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
width=320 height=180
frame_size=$((width * height * 3 / 2))
loss=10 repair=50
decode=(avdec_h264 max-threads=1 ! 'video/x-raw,format=I420' !)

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

# receive KIND [ELEMENT...]: keeps each buffer in a file, and logs the port that
# it gets.
receive() {
  exec timeout --foreground 120 gst-launch-1.0 -v -m -e \
    udpsrc address=127.0.0.1 port=0 buffer-size=4000000 ! tee name=wire ! \
    qgzpdec private-key=alice.key public-key=camera.pub ! \
    "${@:2}" multifilesink location="received-$1-%03d" \
    wire. ! filesink location="wire-$1" buffer-mode=unbuffered async=false \
    >"$1.log" 2>&1
}

# port_of KIND PID
port_of() {
  until grep -sm 1 -oP '(^|udpsrc0: )port = \K[1-9]\d*' "$1.log"; do
    kill -0 "$2" 2>/dev/null || die "the $1 port failed: $(cat "$1.log")"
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

# send_h264 PORT PORT: the same frames to both, with repair to the second.
send_h264() {
  local encrypt=(qgzpenc public-key=alice.pub private-key=camera.key mtu=1400)

  launch -q videotestsrc is-live=true num-buffers=90 horizontal-speed=4 ! \
    "video/x-raw,format=I420,width=$width,height=$height,framerate=30/1" ! \
    x264enc tune=zerolatency speed-preset=veryfast threads=1 bitrate=600 \
    key-int-max=30 ! video/x-h264,stream-format=byte-stream ! tee name=coded ! \
    "${encrypt[@]}" ! udpsink host=127.0.0.1 port="$1" async=false \
    coded. ! "${encrypt[@]}" repair=$repair ! \
    udpsink host=127.0.0.1 port="$2" async=false \
    coded. ! "${decode[@]}" multifilesink location=sent-h264-%03d async=false
}

# open_link KIND: starts a receiver behind a lossy link, and adds that to the
# arrays of links, ports and receivers.
open_link() {
  local port

  receive "$1" "${decode[@]}" &
  receivers+=($!)
  port=$(port_of "$1" $!)
  env -u LD_PRELOAD "$root/pipelines/lossy-link.py" $loss "$port" \
    >"link-$1.log" 2>&1 &
  links+=($!)
  ports+=("$(port_of "link-$1" $!)")
}

# stop_receivers KIND...: once they have the sender's end, unless that was lost.
stop_receivers() {
  local kind

  for kind in "$@"; do
    for _ in {1..50}; do
      grep -q qgzp-end-of-stream "$kind.log" || sleep 0.1
    done
  done
  kill -INT "${receivers[@]}" || true
  wait "${receivers[@]}" || true
  receivers=()
}

# count_intact KIND: the decoded frames that equal one that was sent.
count_intact() {
  md5sum /dev/null "received-$1"-* | cut -c -32 |
    grep -cFf <(md5sum sent-h264-* | cut -c -32) || true
}

# last_frame KIND: what is on the screen at the end.
last_frame() {
  local frames=(blank "$1"-*)

  head -c "$frame_size" /dev/zero | tr '\0' '\200' >blank
  echo "${frames[-1]}"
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

# draw FILE CAPTION...: in rows of three, each above its caption.
draw() {
  local gap=8 caption=28 pads=() inputs=() i=0

  for ((; $# > 0; i++)); do
    pads+=("sink_$i::xpos=$((i % 3 * (width + gap)))"
      "sink_$i::ypos=$(((i - i % 3) * (height + caption) / 3))")
    inputs+=(filesrc location="$1" !
      rawvideoparse format=i420 width="$width" height="$height" !
      videobox bottom="-$caption" fill=white !
      textoverlay text="$2" font-desc='Sans 10' auto-resize=false ypad=4
      color=0xff000000 draw-shadow=false draw-outline=false ! "grid.sink_$i")
    shift 2
  done
  launch -q compositor name=grid background=white "${pads[@]}" ! \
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

receivers=() links=() ports=()
receive video &
receivers+=($!)
video_port=$(port_of video $!)
receive audio &
receivers+=($!)
audio_port=$(port_of audio $!)
echo "Sending 3 s of live video and audio to Alice, over UDP ports" \
  "$video_port and $audio_port"
send "$video_port" "$audio_port"
stop_receivers video audio
check video frames
check audio packets

echo "Sending 3 s of H.264 over a link that loses $loss% of the datagrams"
open_link bare
open_link repaired
send_h264 "${ports[@]}"
stop_receivers bare repaired
kill "${links[@]}"
wait "${links[@]}"
bare="$(count_intact bare) of 90" repaired="$(count_intact repaired) of 90"
echo "  without repair: $bare frames decode as sent ($(tail -n 1 link-bare.log))"
echo "  with repair=$repair: $repaired frames decode as sent" \
  "($(tail -n 1 link-repaired.log))"

cut_ciphertext
draw sent-video-000 'as sent' ciphertext 'on the wire' \
  received-video-000 decrypted "$(last_frame sent-h264)" 'H.264 as sent' \
  "$(last_frame received-bare)" "$loss% loss: $bare frames intact" \
  "$(last_frame received-repaired)" "with repair=$repair: $repaired intact"
cp picture.png "$picture"
echo "Saved $picture: a frame as sent, on the wire and decrypted; and the last" \
  "frame over the lossy link"
