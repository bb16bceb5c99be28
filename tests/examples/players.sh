#!/usr/bin/env bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# GStreamer's own tools open encrypted files, given QGZP_PRIVATE_KEY.

# shellcheck source=common.sh
. "$(dirname "$0")/common.sh"

video='videotestsrc num-buffers=90 ! video/x-raw,width=64,height=48 ! x264enc key-int-max=15'
audio='audiotestsrc num-buffers=150 samplesperbuffer=960 ! audio/x-raw,rate=48000'

record() {
  local words

  read -ra words <<<"$1"
  qgzp keygen --group ffdhe2048 alice
  gst-launch-1.0 -q "${words[@]}" ! qgzpenc public-key=alice.pub ! \
    filesink location=clip.qgzp
}

# opens SOURCE CODEC
opens() {
  record "$1"
  export QGZP_PRIVATE_KEY=alice.key
  prints "$2" gst-discoverer-1.0 clip.qgzp
  grep -E 'Duration: 0:00:0(2\.9|3\.0)' stdout.txt
  grep 'Seekable: yes' stdout.txt
  gst-play-1.0 clip.qgzp
  gst-play-1.0 --start-position=2 clip.qgzp
  # GStreamer 1.22's playbin3 can stall on plain audio files too.
  [[ $1 == audio* ]] || gst-play-1.0 --use-playbin3 clip.qgzp
}

test_mp4() { opens "$video ! mp4mux" H.264; }
test_matroska() { opens "$video ! matroskamux" H.264; }
test_ts() { opens "$video ! mpegtsmux" H.264; }
test_wav() { opens "$audio ! wavenc" PCM; }
test_ogg() { opens "$audio ! vorbisenc ! oggmux" Vorbis; }
test_h264() { opens "$video" H.264; }
test_opus() { opens "$audio ! opusenc" Opus; }

# avidemux takes one step for each buffer, and so needs several.
test_small_avi_as_stream() {
  qgzp keygen --group ffdhe2048 alice
  gst-launch-1.0 -q videotestsrc num-buffers=20 ! video/x-raw,width=64,height=48 ! \
    jpegenc ! avimux ! filesink location=clip.avi
  qgzp encrypt --public-key alice.pub clip.avi -o clip.qgzp
  gst-launch-1.0 -q filesrc location=clip.avi ! queue ! avidemux ! filesink location=plain
  gst-launch-1.0 -q filesrc location=clip.qgzp ! queue ! qgzpdec private-key=alice.key ! \
    avidemux ! filesink location=back
  [[ -s plain ]]
  cmp plain back
}

test_no_key() {
  record "$video ! mp4mux"
  gst-play-1.0 clip.qgzp && return 1
  grep 'ERROR no private key.*QGZP_PRIVATE_KEY' play.txt
  gst-discoverer-1.0 clip.qgzp >found.txt || true
  grep 'no private key.*QGZP_PRIVATE_KEY' found.txt
}

run_tests
