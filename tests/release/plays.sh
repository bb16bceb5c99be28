#!/usr/bin/env bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# What qgzpenc writes today plays in the released qgzpdec. That is built once,
# from the git history. To cover a feature, add a test_ function below.

root=$(realpath "$(dirname "$0")/../..")
# shellcheck source=../tap.sh
. "$root/tests/tap.sh"

commit=a8ee72d
release=$QGZP_BUILD_DIR/release-$commit

# Nothing of today's build, or of a sanitizer, may get into the release.
isolated() {
  env -u LD_PRELOAD -u GST_REGISTRY_UPDATE -u GI_TYPELIB_PATH \
    LD_LIBRARY_PATH="$release/build/src/keys" \
    GST_PLUGIN_PATH_1_0="$release/build/gst-plugin" \
    GST_REGISTRY_1_0="$release/registry.bin" "$@"
}

build_release() {
  rm -rf "$release"
  mkdir -p "$release"
  git -C "$root" archive "$commit" | tar -x -C "$release" &&
    isolated meson setup -Dtests=disabled -Dintrospection=disabled \
      -Doptimization=0 -Ddebug=false "$release/build" "$release" &&
    isolated ninja -C "$release/build" &&
    touch "$release/built"
}

# record 'SOURCE' [PROPERTY...]: leaves the files plain and sealed, and each
# frame in one of its own.
record() {
  local source
  read -ra source <<<"$1"

  [[ -f alice.key ]] || qgzp keygen alice --group ffdhe2048
  rm -f frame-*
  timeout 120 gst-launch-1.0 -q "${source[@]}" ! tee name=both ! \
    qgzpenc public-key=alice.pub "${@:2}" ! \
    multifilesink location=frame-%05d async=false \
    both. ! filesink location=plain async=false
  cat frame-* >sealed
}

# play [PROPERTY...]
play() {
  isolated timeout 120 gst-launch-1.0 filesrc location=sealed ! \
    qgzpdec private-key=alice.key "$@" ! filesink location=played 2>&1 |
    tee log
}

# plays 'SOURCE' [PROPERTY...]: whole and without a warning, both as a file and
# in the way that a link is read.
plays() {
  local way

  record "$@"
  for way in stop skip; do
    play on-error=$way
    cmp plain played
    if grep WARNING log; then return 1; fi
  done
}

raw='videotestsrc num-buffers=40 ! video/x-raw,format=I420,width=64,height=48,framerate=10/1'
h264="$raw ! x264enc tune=zerolatency key-int-max=7"
opus='audiotestsrc num-buffers=120 ! opusenc'

test_it_is_the_release() {
  prints "$release/build" isolated gst-inspect-1.0 qgzpenc
  if grep '^ *repair ' stdout.txt; then return 1; fi
}

test_streams() {
  local field

  for field in p251 p213 p98 f4; do
    plays "$h264" field=$field
  done
  plays "$opus"
  plays "$h264 ! mp4mux"
}

# The release cannot put these rewrites in a file, but it plays what they are in.
test_rewrites_after_time() {
  local codec

  for codec in flac wavpack; do
    record "audiotestsrc num-buffers=120 ! audioconvert ! ${codec}enc"
    gst-launch-1.0 -q filesrc location=plain ! decodebin ! filesink location=expected
    isolated timeout 120 gst-launch-1.0 -q filesrc location=sealed ! \
      qgzpdec private-key=alice.key ! decodebin ! filesink location=played
    cmp expected played
  done
}

test_datagrams() {
  plays "$h264" mtu=1400
  plays "$opus" mtu=128 field=f4
  plays "$h264 ! rtph264pay"
  plays "$h264 ! mpegtsmux alignment=7" mtu=1400
}

test_paper_mode() {
  local mtu

  qgzp keygen alice --group p98
  for mtu in 0 1400; do
    record "$opus" mode=paper mtu=$mtu
    play mode=paper
    cmp plain played
  done
}

test_rekeys() {
  plays "$h264" rekey-interval=1
  plays "$h264" rekey-interval=1 mtu=1400
}

test_metas() {
  plays "$raw ! timecodestamper"
  plays "$raw ! timecodestamper" mtu=1400 repair=20
}

# Not rtpfunnel, which ends with its first input, and then fails the other.
test_alternating_caps() {
  local bundle="$h264 ! rtph264pay ! funnel name=f $opus ! rtpopuspay pt=97 ! f. f."

  plays "$bundle"
  plays "$bundle" repair=50
}

test_repair() {
  plays "$h264" mtu=1400 repair=50
  plays "$opus" mtu=200 repair=100 rekey-interval=1
  plays "$h264 ! rtph264pay" repair=10
}

# Each buffer is one record. One in 20 datagrams costs no more than its own.
test_repair_with_loss() {
  local frames i

  record 'audiotestsrc num-buffers=200 samplesperbuffer=50 ! audio/x-raw,format=S16LE,channels=1' \
    mtu=1400 repair=50
  frames=(frame-*)
  for ((i = 20; i < ${#frames[@]}; i += 20)); do
    rm "${frames[i]}"
  done
  cat frame-* >sealed
  play on-error=skip
  (($(stat -c %s played) >= 100 * (200 - ${#frames[@]} / 20)))
}

if ! git -C "$root" cat-file -e "$commit^{commit}" 2>/dev/null; then
  echo "1..0 # SKIP this is not a git clone that has the release, $commit"
elif [[ -f $release/built ]] || build_release >&2; then
  run_tests
else
  echo "Bail out! The release does not build"
  exit 1
fi
