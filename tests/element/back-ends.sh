#!/usr/bin/env bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# Media that one back end encrypts, another decrypts. GMP is on the other side
# of each vector back end that this CPU has. It makes its own files, unless it
# is given some.

# shellcheck source=../tap.sh
. "$(dirname "$0")/../tap.sh"

files=()
(($# == 0)) || mapfile -t files < <(realpath "$@")

make_files() {
  gst-launch-1.0 -q mpegtsmux name=mux ! filesink location=coded.ts \
    videotestsrc num-buffers=20 ! x264enc speed-preset=ultrafast ! queue ! mux. \
    audiotestsrc num-buffers=20 ! audioconvert ! avenc_aac ! queue ! mux.
  # Flat black and white are long runs of equal bits.
  gst-launch-1.0 -q videotestsrc num-buffers=2 pattern=ball ! \
    'video/x-raw,format=RGB,width=320,height=240' ! filesink location=raw.rgb
  files=(coded.ts raw.rgb)
}

# cross FILE SENDER-CPU RECEIVER-CPU BLOCK-SIZE OPTIONS...
cross() {
  QGZP_CPU=$2 gst-launch-1.0 -q filesrc "location=$1" "blocksize=$4" ! \
    qgzpenc public-key=a.pub "${@:5}" ! filesink location=stream.qgzp
  QGZP_CPU=$3 gst-launch-1.0 -q filesrc location=stream.qgzp ! \
    qgzpdec private-key=a.key ! filesink location=plain
  cmp "$1" plain
}

check() {
  local file line options

  qgzp keygen a --group ffdhe2048
  ((${#files[@]} > 0)) || make_files
  for file in "${files[@]}"; do
    for line in '262144' '262144 mtu=1400' '188 mtu=1400' '4096 field=p213' \
      '65536 field=p98'; do
      read -ra options <<<"$line"
      cross "$file" "$1" portable "${options[@]}"
      cross "$file" portable "$1" "${options[@]}"
    done
  done
}

for cpu in neon avx2 avx512 ifma; do
  names=$(QGZP_CPU=$cpu "${QGZP_BUILD_DIR:?}/tests/unit/cipher/back-end-names") ||
    exit
  if grep -qx "p251 $cpu" <<<"$names"; then
    eval "test_$cpu() { check $cpu; }"
  fi
done

run_tests
