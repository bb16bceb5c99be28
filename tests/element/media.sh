#!/usr/bin/env bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# The demuxed streams of a file, encrypted to a file and decrypted, decode to
# the same frames at the same times. It makes its own files, unless it is given
# some.

# shellcheck source=../tap.sh
. "$(dirname "$0")/../tap.sh"

video='video/x-h264;video/x-vp8;video/x-vp9;video/x-theora;video/mpeg'
audio='audio/mpeg;audio/x-vorbis;audio/x-opus;audio/x-flac;audio/x-ac3'
picture=(videotestsrc num-buffers=40 pattern=ball ! 'video/x-raw,width=64,height=48')
sound=(audiotestsrc num-buffers=50 ! audioconvert)

# frames ELEMENTS...: a line for each frame that they decode to.
frames() {
  gst-launch-1.0 -q "$@" ! decodebin ! checksumsink sync=false
}

# compare FILE CAPS...: for its stream of each of the CAPS.
compare() {
  local file=$1 caps demuxed
  shift

  [[ -f a.key ]] || qgzp keygen a --group ffdhe2048
  for caps; do
    demuxed=(filesrc "location=$file" ! parsebin ! "$caps")
    frames "${demuxed[@]}" >expected
    gst-launch-1.0 -q "${demuxed[@]}" ! qgzpenc public-key=a.pub ! \
      filesink location=stream.qgzp
    frames filesrc location=stream.qgzp ! qgzpdec private-key=a.key >actual
    (($(wc -l <expected) > 1))
    diff expected actual
  done
}

# check MUXER VIDEO-ENCODER AUDIO-ENCODER
check() {
  gst-launch-1.0 -q "$1" name=mux ! filesink location=file \
    "${picture[@]}" ! "$2" ! queue ! mux. "${sound[@]}" ! "$3" ! queue ! mux.
  compare file "$video" "$audio"
}

if (($# == 0)); then
  test_mp4() { check mp4mux x264enc avenc_aac; }
  test_mpeg_ts() { check mpegtsmux x264enc avenc_aac; }
  test_ogg() { check oggmux theoraenc vorbisenc; }
  test_webm() { check webmmux vp8enc opusenc; }
else
  mapfile -t files < <(realpath "$@")
  test_given_files() {
    for file in "${files[@]}"; do
      gst-discoverer-1.0 "$file" >streams
      if grep -q 'video #' streams; then compare "$file" "$video"; fi
      if grep -q 'audio #' streams; then compare "$file" "$audio"; fi
      grep -q '\(video\|audio\) #' streams
    done
  }
fi

run_tests
