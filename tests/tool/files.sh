#!/usr/bin/env bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# qgzp encrypt, decrypt and verify, with qgzp on PATH.

# shellcheck source=../tap.sh
. "$(dirname "$0")/../tap.sh"

data=$(realpath "$(dirname "$0")/../unit/keys/data")
to=(--public-key "$data/ffdhe3072.pub" --field f4)
key=(--private-key "$data/ffdhe3072.key")

# The file plain, and the file s, which has several sync points.
record() {
  seq 700000 >plain
  qgzp encrypt "${to[@]}" "$@" plain -o s
}

# record_muxed MUXER: the files plain and s, from the same buffers.
record_muxed() {
  gst-launch-1.0 -q videotestsrc num-buffers=30 ! video/x-raw,width=64,height=48 ! \
    x264enc ! "$1" ! tee name=t ! queue ! filesink location=plain \
    t. ! queue ! qgzpenc "public-key=$data/ffdhe3072.pub" ! filesink location=s
}

# damage OFFSET: overwrites eight bytes of s.
damage() {
  printf 'damaged!' | LD_PRELOAD='' dd of=s bs=1 seek="$1" conv=notrunc status=none
}

# no_file_but NAME...: no others are here, hidden or not.
no_file_but() {
  diff <(printf '%s\n' "$@" | sort) <(find . -mindepth 1 ! -name 'std*.txt' -printf '%f\n' | sort)
}

# report STATUS EXPRESSION ARGUMENTS...: verify exits so, and the Python holds of
# its list of reports, r.
report() {
  local expected=$1 claim=$2 status=0
  shift 2

  qgzp verify --json "${key[@]}" "$@" >stdout.txt || status=$?
  cat stdout.txt
  [[ $status == "$expected" ]]
  LD_PRELOAD='' /usr/bin/python3 -c "import json
r = [json.loads(line) for line in open('stdout.txt')]
f = r[0]['faults']
assert ($claim)"
}

on_terminal() {
  script -qec "$(printf '%q ' "$@")" /dev/null >&2
}

test_cut_costs_little_of_a_small_file() {
  seq 20000 >plain
  qgzp encrypt "${to[@]}" plain -o s
  truncate -s 60000 s
  qgzp decrypt "${key[@]}" s >back && return 1
  (($(stat -c %s back) > 50000))
  cmp -n "$(stat -c %s back)" plain back
}

test_files_and_pipes() {
  record
  qgzp decrypt "${key[@]}" s -o back
  cmp plain back
  [[ $(stat -c %a back) == 600 ]]
  seq 700000 | qgzp encrypt "${to[@]}" --threads 2 |
    QGZP_PRIVATE_KEY=${key[1]} qgzp decrypt | cmp - plain
  qgzp encrypt "${to[@]}" </dev/null | qgzp decrypt "${key[@]}" -o empty
  cmp empty /dev/null
  qgzp decrypt "${key[@]}" s -o /dev/stdout | cmp - plain
  gst-launch-1.0 -q filesrc location=s ! qgzpdec "private-key=${key[1]}" ! \
    filesink location=element
  cmp plain element
}

test_rewrites() {
  for muxer in mp4mux matroskamux; do
    record_muxed "$muxer"
    qgzp decrypt "${key[@]}" s | cmp - plain
    qgzp decrypt "${key[@]}" <s | cmp - plain
    qgzp decrypt "${key[@]}" <(cat s) -fo back
    cmp plain back
    { echo before && qgzp decrypt "${key[@]}" <(cat s); } >back
    cmp back <(echo before && cat plain)
    qgzp decrypt "${key[@]}" s >>back
    cmp back <(echo before && cat plain plain)
    fails 3 'rewrite' bash -o pipefail -c 'cat s | "$@" | wc -c >size' - qgzp decrypt "${key[@]}"
    [[ $(<size) == $(wc -c <plain) ]]
  done
}

test_nothing_is_overwritten() {
  record
  echo old >old
  ln -s old link
  ln -s nowhere dangling
  for name in old link dangling; do
    fails 1 'already exists' qgzp decrypt "${key[@]}" s -o "$name"
    fails 1 'already exists' qgzp encrypt "${to[@]}" -o "$name"
  done
  fails 1 'same file' qgzp encrypt "${to[@]}" plain --force -o ./plain
  fails 1 'same file' bash -c '"$@" >>plain' - qgzp encrypt "${to[@]}" plain
  fails 3 'cut short' qgzp decrypt "${key[@]}" <(head -c -1 s) --force -o old
  [[ $(<old) == old ]]
  qgzp decrypt "${key[@]}" s --force -o link
  cmp old plain
  # A new key for a file: the old one must last until it has been read.
  { sleep 0.2 && qgzp decrypt "${key[@]}" s; } | qgzp encrypt "${to[@]}" -fo s
  qgzp decrypt "${key[@]}" s | cmp - plain
}

test_a_fault_leaves_no_file() {
  record
  fails 3 'no file was made' qgzp decrypt "${key[@]}" <(head -c 3000000 s) -o back
  (
    ulimit -f 1000
    fails 1 'too large' qgzp decrypt "${key[@]}" s -o back
    fails 1 'too large' qgzp encrypt "${to[@]}" plain -o back
  )
  fails 1 'No space' qgzp decrypt "${key[@]}" s -o /dev/full
  damage 3000000
  fails 4 'damaged at byte' qgzp decrypt "${key[@]}" s -o back
  no_file_but plain s

  fails 4 'damaged at byte' bash -c '"$@" >part' - qgzp decrypt "${key[@]}" s
  (($(wc -c <part) > 2800000))
  cmp -n "$(wc -c <part)" part plain
}

test_a_signal_leaves_no_file() {
  record
  mkfifo pipe
  qgzp decrypt "${key[@]}" pipe -o back &
  exec 3>pipe
  head -c 1000000 s >&3
  kill $!
  wait $! || [[ $? == 143 ]]
  no_file_but pipe plain s
}

test_what_came_through_a_pipe_is_kept() {
  mkfifo pipe
  qgzp encrypt "${to[@]}" pipe -o s &
  exec 3>pipe
  seq 700000 >&3
  kill -KILL $!
  wait $! || true
  report 3 "r[0]['bytes'] > 4000000" s
}

test_a_reader_that_leaves() {
  record
  { qgzp decrypt "${key[@]}" s 2>stderr.txt || echo $? >status; } | head -c 1
  [[ $(<status) == 141 && ! -s stderr.txt ]] || grep 'Broken pipe' stderr.txt
}

test_terminals() {
  record
  fails 2 'is a terminal' on_terminal qgzp encrypt "${to[@]}" plain
  fails 2 'is a terminal' on_terminal qgzp decrypt "${key[@]}" s
  fails 2 'is a terminal' on_terminal qgzp decrypt "${key[@]}" -o back
  fails 0 '100%' on_terminal qgzp decrypt "${key[@]}" s -o back
  on_terminal qgzp decrypt "${key[@]}" s -qfo back 2>shown
  [[ $(<shown) != *MB/s* ]]
  [[ -z $(qgzp decrypt "${key[@]}" s -fo back 2>&1) ]]
}

test_paper_only_when_asked() {
  echo secret | qgzp encrypt "${to[@]}" --mode paper >s
  fails 5 '--mode' bash -c '"$@" >back' - qgzp decrypt "${key[@]}" s
  [[ ! -s back ]]
  report 5 "f[0]['cause'] == 'wrong-mode' and r[0]['bytes'] == 0" s
  prints 'not checked' qgzp inspect "${key[@]}" s
  [[ $(<stdout.txt) != *plaintext* ]]
  prints secret qgzp decrypt "${key[@]}" --mode paper s
}

test_mistakes() {
  fails 2 'no recipient' qgzp encrypt
  fails 2 'no private key' qgzp decrypt
  fails 2 'p251, p213' qgzp encrypt "${to[@]}" --field f5
  fails 2 'sealed or paper' qgzp decrypt "${key[@]}" --mode open
  fails 2 'given twice' qgzp decrypt "${key[@]}" "${key[@]}"
  fails 2 'both a key and the data' qgzp encrypt --public-key /dev/stdin < <(cat "${to[1]}")
  fails 1 'Is a directory' qgzp encrypt "${to[@]}" . -o s
  fails 4 'not a qgzp stream' qgzp decrypt "${key[@]}" "${to[1]}" -o back
  [[ ! -e s && ! -e back ]]
}

test_verify_senders_and_recipients() {
  qgzp keygen camera
  qgzp keygen bob
  record --private-key camera.key --public-key bob.pub
  qgzp encrypt "${to[@]}" plain -o anonymous
  qgzp encrypt --public-key bob.pub --field f4 plain -o 'for "bob" é'
  bob=$(qgzp inspect bob.pub | sed -n 's/ *sha256: *//p')

  prints "recipient: $bob" qgzp verify "${key[@]}" --public-key camera.pub - < <(cat s)
  grep '(proven)' stdout.txt
  report 0 "not f and not r[0]['sessions'][0]['proven'] and r[0]['bytes'] == $(wc -c <plain)" s
  report 5 "[x['cause'] for x in f] == ['unknown-sender']" --public-key bob.pub s
  report 5 "[x['status'] for x in r] == ['whole', 'refused']" --public-key camera.pub s anonymous
  report 5 "r[0]['file'].startswith('for \"bob\"') and len(f) == 1 and
    [(x['opened'], x['recipients']) for x in r[0]['sessions']] == [(False, ['$bob'])]" for*
  report 1 "[x['status'] for x in r] == ['unreadable', 'whole']" missing s
}

test_verify_lists_every_stretch() {
  gst-launch-1.0 -q videotestsrc num-buffers=80 ! \
    video/x-raw,format=GRAY8,width=200,height=100,framerate=1/1 ! \
    qgzpenc "public-key=$data/ffdhe3072.pub" field=f4 ! filesink location=s
  report 3 "[x['cause'] for x in f] == ['cut-short']" <(head -c 500000 s)
  for offset in {10..1500000..50000}; do
    damage "$offset"
  done
  report 4 "len(f) == 30 and all(x['start'] <= 10 + 50000 * i < x['end'] < x['start'] + 43000
    for i, x in enumerate(f))" <(cat s)
}

test_verify_forgives_nothing() {
  record
  mapfile -t syncs < <(grep -abo QGZP s | cut -d: -f1)
  part() { tail -c +$((syncs[$1] + 1)) s | head -c $((syncs[$2] - syncs[$1])) || true; }
  rest() { tail -c +$((syncs[$1] + 1)) s; }

  report 0 'not f' <(part 0 1 && rest 1)
  report 3 "f[0]['cause'] == 'late-start'" <(rest 1)
  report 3 "f[0]['cause'] == 'cut-short'" <(part 0 2)
  report 4 'len(f) == 1' <(part 0 1 && rest 2)
  report 4 'len(f) == 1' <(part 0 2 && rest 1)
  report 4 "f[0]['cause'] == 'not-qgzp'" plain
  if qgzp verify "${key[@]}" <(cat s plain); then false; fi
}

test_verify_appended_runs() {
  record
  qgzp encrypt "${to[@]}" plain -o second
  report 0 "len(r[0]['sessions']) == 2" <(cat s second)
  qgzp decrypt "${key[@]}" <(cat s second) | cmp - <(cat plain plain)
  report 3 "len(r[0]['sessions']) == 2" <(head -c 1000000 s && cat second)
}

run_tests
