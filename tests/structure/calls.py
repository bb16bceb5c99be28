#!/usr/bin/python3
# SPDX-License-Identifier: LGPL-2.1-or-later
"""Who calls whom, from the symbols of the object files.

Usage: calls.py SOURCE-ROOT BUILD-ROOT
"""

import graphlib
import json
import os
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

LAYERS = ["src/field", "src/cipher", "src/keys", "src/wire", "src/tool", "gst-plugin"]
LOOP = {
    f"gst-plugin/dec/gstqgzpdec{name}.c" for name in ("", "loop", "pads", "pull", "state")
}
PLAYOUT = "gst-plugin/dec/gstqgzpplayout.c"


def read_symbols(source, build):
    """The names that each source file defines, and those that it uses."""
    defined, used = defaultdict(set), defaultdict(set)
    sources = {
        entry["output"]: os.path.relpath(build / entry["file"], source)
        for entry in json.loads((build / "compile_commands.json").read_text())
        if not entry["output"].startswith("tests")
    }
    objects = [name for name in sources if layer_of(sources[name]) is not None]
    listing = subprocess.run(
        ["nm", "-gPA", *objects],
        capture_output=True, text=True, check=True, cwd=build, env={"PATH": os.defpath},
    )
    for name, symbol, kind, *_ in map(str.split, listing.stdout.splitlines()):
        (used if kind == "U" else defined)[sources[name.rstrip(":")]].add(symbol)
    return defined, used


def layer_of(name):
    return next((i for i, top in enumerate(LAYERS) if name.startswith(top + "/")), None)


def circle_in(graph):
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return []


def main():
    defined, used = read_symbols(*(Path(path).resolve() for path in sys.argv[1:3]))
    calls = {
        caller: {f for f in defined if f != caller and names & defined[f]}
        for caller, names in used.items()
    }
    assert LOOP <= calls.keys() and "src/wire/format/frame.c" in calls

    def uses(files, pattern):
        return [(f, n) for f in files for n in used[f] if re.fullmatch(pattern, n)]

    planted = {**calls, "src/field/field.c": {"gst-plugin/dec/gstqgzpdec.c"}}
    stages = {f for f in calls if f.startswith("gst-plugin/dec/")} - LOOP - {PLAYOUT}
    elements = [f for f in calls if re.match("gst-plugin/(enc|dec)/", f)]
    faults = {
        "no-circle": circle_in(calls),
        "a-circle-would-be-found": [] if circle_in(planted) else ["it was not"],
        "calls-point-down": [
            (a, b) for a in calls for b in calls[a] if layer_of(a) < layer_of(b)
        ],
        "src-knows-no-gstreamer": uses(
            [f for f in calls if f.startswith("src/")], "_?gst_.*"
        ),
        "stages-neither-push-nor-post": uses(
            stages, "gst_pad_push(_list)?|gst_element_(post_)?message.*|gst_qgzp_post"
        ),
        "elements-touch-no-other-pad": uses(
            elements, "gst_pad_(get_peer|add_probe|send_event|forward)"
        ),
        "the-loop-does-not-sleep": uses(LOOP, "g_usleep|(u|nano)?sleep"),
    }
    for number, (name, found) in enumerate(faults.items(), 1):
        print("not ok" if found else "ok", number, name)
        for fault in found:
            print("#", fault)
    print(f"1..{len(faults)}")
    return any(faults.values())


if __name__ == "__main__":
    sys.exit(main())
