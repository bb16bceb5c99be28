#!/usr/bin/python3
# SPDX-License-Identifier: LGPL-2.1-or-later
"""Both decoders open the frozen samples, and agree with each frozen vector."""

import base64
import json
import lzma
import random
import tempfile
from functools import partial
from pathlib import Path

import plugin
from checks import (
    FROZEN,
    check_index,
    decoder_for,
    equal,
    media,
    run_tests,
    with_key_paths,
)
from decoder.frames import read_frames
from decoder.messages import Buffer, Gap, Segment, Tags
from decoder.notation import Refused
from decoder.stream import written_file
from scenarios import SECOND


def read_lines(name):
    return [json.loads(line) for line in (FROZEN / name).read_text().splitlines()]


def expected_items(sample):
    items = []
    for fields in read_lines(sample["media"]):
        kind = {"buffer": Buffer, "gap": Gap, "tags": Tags}[fields.pop("kind")]
        if kind is Buffer:
            fields["data"] = base64.b64decode(fields["data"])
            fields["segment"] = fields["segment"] and Segment(*fields["segment"])
        items.append(kind(**fields))
    return items


def play(sample, **options):
    playback = plugin.play(
        FROZEN / sample["file"], with_key_paths(sample["receiver"]), **options
    )
    equal(playback.error, None)
    return playback.items


def sample_in_python(sample):
    data = (FROZEN / sample["file"]).read_bytes()
    items = list(decoder_for(sample["receiver"]).read(data))
    equal(media(items), expected_items(sample))
    if not next(read_frames(data)).datagram:
        check_index(items)


def sample_in_plugin(sample):
    expected = expected_items(sample)
    for piped in False, True:
        items = play(sample, piped=piped)
        if expected[0].segment:
            equal(items, expected)
        else:
            # qgzpdec may apply a rewrite before it delivers the bytes.
            equal(written_file(items), written_file(expected))


def seeks(sample):
    """The media has a key frame and a delta frame in each second."""
    expected = expected_items(sample)
    for second in 0, 3, 4, 7, 10:
        time = expected[0].segment.time + second * SECOND + SECOND * 3 // 4
        equal(
            [(item.pts, item.data) for item in play(sample, seek=time)],
            [(item.pts, item.data) for item in expected[2 * second :]],
        )


def random_reads(sample):
    file, rand = written_file(expected_items(sample)), random.Random(1)
    ranges = [(rand.randrange(len(file)), rand.randrange(1, 700)) for _ in range(20)]
    pulled = plugin.read_ranges(
        FROZEN / sample["file"], with_key_paths(sample["receiver"]), ranges
    )
    equal(pulled, [file[offset : offset + size] for offset, size in ranges])


def vector_data(vector):
    data = (FROZEN / vector["file"]).read_bytes()
    return lzma.decompress(data) if vector["file"].endswith(".xz") else data


def check_outcome(vector, error, warnings, items):
    plaintext = b"".join(item.data for item in items if isinstance(item, Buffer))
    equal((error, plaintext), (vector["error"], vector["plaintext"].encode()))
    equal(sorted(warnings), vector.get("warnings", sorted(warnings)))


def vector_in_python(vector):
    items, error, decoder = [], None, None
    try:
        decoder = decoder_for(vector["receiver"])
        for item in decoder.read(vector_data(vector)):
            items.append(item)
    except Refused as refusal:
        error = refusal.cause
    check_outcome(vector, error, decoder.warnings if decoder else (), items)


def vector_in_plugin(vector):
    with tempfile.NamedTemporaryFile() as file:
        Path(file.name).write_bytes(vector_data(vector))
        for piped in False, True:
            playback = plugin.play(
                Path(file.name), with_key_paths(vector["receiver"]), piped
            )
            check_outcome(vector, playback.error, playback.warnings, playback.items)


def all_files_are_listed(entries):
    files = [str(path.relative_to(FROZEN)) for path in FROZEN.rglob("*.qgzp*")]
    equal(sorted(entry["file"] for entry in entries), sorted(files))


def cases():
    samples, vectors = read_lines("samples.jsonl"), read_lines("vectors.jsonl")
    yield "all_files_are_listed", partial(all_files_are_listed, samples + vectors)
    for sample in samples:
        tests = [sample_in_python, sample_in_plugin]
        if "stream-index" in sample["file"]:
            tests.append(seeks)
        if "stream-rewrites" in sample["file"]:
            tests.append(random_reads)
        for test in tests:
            yield f"{test.__name__} {sample['file']}", partial(test, sample)
    for vector in vectors:
        for test in vector_in_python, vector_in_plugin:
            yield f"{test.__name__} {vector['file']}", partial(test, vector)


run_tests(cases())
