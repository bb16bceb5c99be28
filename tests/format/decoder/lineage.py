# SPDX-License-Identifier: LGPL-2.1-or-later
"""Which sessions are acceptable, in a file that is read in order."""

from dataclasses import dataclass

from .notation import require
from .session import Header


@dataclass
class Session:
    header: Header
    stream_id: bytes
    heard: bool = False

    @property
    def order(self) -> tuple[int, int]:
        return self.header.start, self.header.first

    @property
    def recipients(self) -> set[bytes]:
        return {fingerprint for fingerprint, _ in self.header.stanzas}


class Lineage:
    def __init__(self, proving: bool) -> None:
        self._proving = proving
        self._sessions: dict[bytes, Session] = {}

    def enrol(self, header: Header, stream_id: bytes) -> None:
        session = self._sessions.setdefault(header.whole, Session(header, stream_id))
        require(session.stream_id == stream_id, "a session under another stream id")

    def admit(self, header: Header, counter: int) -> None:
        session = self._sessions[header.whole]
        for later in self._sessions.values():
            if later.order <= session.order:
                continue
            one_stream = later.stream_id == session.stream_id
            one_sender = self._proving and later.header.sender == header.sender
            require(not one_stream or counter < later.header.first, "it was replaced")
            if later.heard and (one_stream or one_sender):
                require(session.recipients <= later.recipients, "a removed recipient")
        session.heard = True
