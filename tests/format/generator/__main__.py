# SPDX-License-Identifier: LGPL-2.1-or-later
"""Adds the samples and vectors that v1/ lacks, and leaves the others alone."""

import base64
import json
import lzma
from pathlib import Path

from checks import FROZEN, encrypt, media
from decoder.messages import Buffer, Gap, Tags
from plugin import Properties

from . import announcements, edges, records, runs
from .samples import MEDIA, Sample, all_samples
from .vector import Vector

COMPRESS_ABOVE = 32 << 10


def append(path: Path, entry: Properties) -> None:
    with path.open("a") as file:
        print(json.dumps(entry), file=file)


def write_new(name: str, data: bytes) -> None:
    path = FROZEN / name
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("xb") as file:
        file.write(data)


def describe(item: Buffer | Gap | Tags) -> Properties:
    fields = {"kind": type(item).__name__.lower()} | vars(item)
    if isinstance(item, Buffer):
        fields["data"] = base64.b64encode(fields.pop("data")).decode()
    return fields


def add_sample(sample: Sample) -> None:
    name, expected = f"samples/{sample.name}.qgzp", f"media/{sample.media}.jsonl"
    if (FROZEN / name).exists():
        return
    if not (FROZEN / expected).exists():
        lines = [
            json.dumps(describe(item)) + "\n" for item in media(MEDIA[sample.media])
        ]
        write_new(expected, "".join(lines).encode())

    keys = " ".join(f"{recipient}.pub" for recipient in sample.recipients)
    encryption = encrypt(sample.properties | {"public-key": keys}, MEDIA[sample.media])
    receiver = {"private-key": sample.recipients[-1] + ".key"}
    if "mode" in sample.properties:
        receiver["mode"] = sample.properties["mode"]
    if "private-key" in sample.properties:
        receiver["public-key"] = sample.properties["private-key"].replace(
            ".key", ".pub"
        )
    if "in-band" in sample.properties:
        receiver["session-header"] = encryption.session_header
    write_new(name, encryption.data)
    append(
        FROZEN / "samples.jsonl",
        {"file": name, "media": expected, "receiver": receiver},
    )


def add_vector(vector: Vector) -> None:
    data, receiver = vector.build()
    name = f"vectors/{vector.error or 'accepted'}/{vector.name}.qgzp"
    if len(data) > COMPRESS_ABOVE:
        name, data = name + ".xz", lzma.compress(data)
    if not (FROZEN / name).exists():
        write_new(name, data)
        entry = {
            "file": name,
            "error": vector.error,
            "plaintext": vector.plaintext.decode(),
        }
        if vector.warnings is not None:
            entry["warnings"] = vector.warnings
        append(FROZEN / "vectors.jsonl", entry | {"receiver": receiver})


def main() -> None:
    for sample in all_samples():
        add_sample(sample)
    for group in edges.GROUPS + announcements.GROUPS + records.GROUPS + runs.GROUPS:
        for vector in group():
            add_vector(vector)


main()
