# SPDX-License-Identifier: LGPL-2.1-or-later
"""The rules for reading a file."""

import base64
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

from . import cipher, messages, notation
from .frames import Collector, Piece, Record, possible_frames, read_frame, read_frames
from .lineage import Lineage
from .messages import (
    CONTINUATION,
    END,
    FIRST_BUFFER,
    FIRST_OPTIONAL,
    GAP,
    SYNC,
    TAGS,
    Buffer,
    Context,
    Gap,
    Node,
    Tags,
)
from .notation import BadBytes, Reader, Refused, limited, require
from .session import DATAGRAM, PAPER, Header, PaperSecrets, Secrets

Item = Buffer | Gap | Tags | Node


@dataclass(frozen=True)
class Announcement:
    digest: bytes
    header: Header
    secrets: Secrets
    context: Context

    @property
    def datagram(self) -> bool:
        return self.header.transport == DATAGRAM


@dataclass
class Message:
    announcement: Announcement
    kind: int
    at: int  # of its first record, or of the pieces just before that
    counter: int
    extra: int = 0
    buffer: Buffer | None = None
    size: int | None = None
    parts: list[bytes] = field(default_factory=list)


class Decoder:
    """Reads one file. `session_header` is an announcement given out of band, and
    `proving` says that `open_header` accepts only proven senders."""

    def __init__(
        self,
        open_header: Callable[[Header], Secrets],
        session_header: str = "",
        proving: bool = False,
    ) -> None:
        self.sessions: dict[bytes, Secrets] = {}
        self.announcements: dict[bytes, Announcement] = {}
        self.late_start = False
        self.warnings: set[str] = set()

        self._lineage = Lineage(proving)
        self._streams: list[bytes] = []
        self._open_header = open_header
        self._collector = Collector()
        self._may_pass_over = bool(session_header)
        self._pieces_at: int | None = None
        self._last: Record | None = None
        self._current: Announcement | None = None
        self._message: Message | None = None
        self._chains: list[cipher.Chain] = []
        self._must_begin = False
        self._ended = False

        if session_header:
            for piece in read_frames(base64.b64decode(session_header)):
                if not isinstance(piece, Piece):
                    raise Refused("damaged", "a record in the session header")
                self._take_piece(piece)

    def read(self, data: bytes) -> Iterator[Item]:
        """Yields everything up to the first fault, and then raises Refused."""
        require(data, "the input is empty", "not-qgzp")
        at, joined = 0, False
        while at < len(data):
            end = at
            try:
                with notation.as_bad_bytes():
                    frame, end = read_frame(data, at)
                joined |= isinstance(frame, Piece) and at == 0 and frame.join
                yield from self._take_frame(frame)
            except BadBytes as fault:
                end = self._find_next_run(data, at, end, fault)
            at = end
        part_of_a_series = joined and self.late_start and not self._message
        require(self._ended or part_of_a_series, "no end record", "cut-short")

    def _take_frame(self, frame: Piece | Record) -> Iterator[Item]:
        if isinstance(frame, Piece):
            self._take_piece(frame)
            if self._pieces_at is None or frame.index == 0:
                self._pieces_at = frame.at
        else:
            yield from self._take_record(frame)
            self._pieces_at = None

    def _find_next_run(self, data: bytes, at: int, end: int, fault: Refused) -> int:
        """Returns where a run begins after the bad bytes from `at` to `end`."""
        if fault.cause == "not-qgzp" and data[0] not in b"\0Q":
            raise fault
        for frame in possible_frames(data, at + 1):
            try:
                if isinstance(frame, Piece):
                    goes_on = self._last and frame.digest[:4] == self._last.tag
                    self._take_piece(frame)
                    begins = False
                else:
                    announcement, body = self._open(frame)
                    begins = self._begins_run(frame, announcement, body)
                    stream_id = announcement.context.stream_id
                    goes_on = self._streams[-1:] in ([], [stream_id])
            except Refused:
                continue
            if begins:
                self.warnings.add("cut-short")
                return frame.at
            if goes_on:
                cause = "damaged" if fault.cause == "cut-short" else fault.cause
                raise Refused(cause, str(fault))
        raise self._judge_tail(data, at, end, fault)

    def _judge_tail(self, data: bytes, at: int, end: int, fault: Refused) -> Refused:
        used = len(data.rstrip(b"\0"))
        zeros = used <= at or used <= min(max(end, at + 24), len(data) - 2)
        stale = self._last and not self._ended and end != len(data)
        if fault.cause != "limit" and (zeros or stale):
            return Refused("cut-short", "a tail")
        return fault

    def _begins_run(
        self, record: Record, announcement: Announcement, body: bytes
    ) -> bool:
        if announcement.context.stream_id in self._streams:
            return False
        if record.datagram or body[:2] != bytes([SYNC, 0]):
            return record.datagram and record.counter == 0
        return not messages.read_node(Reader(body[2:]), 0, record.counter).spans

    def _open(self, record: Record) -> tuple[Announcement, bytes]:
        announcement = self.announcements.get(record.tag)
        if announcement is None:
            raise BadBytes("damaged", "no announcement")
        with notation.as_bad_bytes():
            require(record.datagram == announcement.datagram, "record transport")
            require(record.counter >= announcement.context.first, "early counter")
            aad = announcement.digest + record.clear
            body = announcement.secrets.unseal(0, record.counter, aad, record.body)
        return announcement, body

    def _take_piece(self, piece: Piece) -> None:
        self._may_pass_over |= piece.join
        with notation.as_bad_bytes():
            whole = self._collector.add(piece)
        if whole is None:
            return

        reader = Reader(whole)
        header = Header(reader)
        require(piece.datagram == (header.transport == DATAGRAM), "piece transport")
        if header.whole not in self.sessions:
            self.sessions[header.whole] = self._open_header(header)
        secrets = self.sessions[header.whole]

        sealed = secrets.unseal(1, reader.number(8), b"", reader.rest())
        context = messages.read_context(Reader(sealed))
        require(context.first >= header.first, "the context precedes its session")
        self._lineage.enrol(header, context.stream_id)
        announcement = Announcement(piece.digest, header, secrets, context)
        self.announcements[piece.digest[:4]] = announcement

    def _take_record(self, record: Record) -> Iterator[Item]:
        if record.tag not in self.announcements:
            if self._may_pass_over and not self._last:
                return
            require(record.at, "no announcement", "waiting")

        announcement, opened = self._open(record)
        self._lineage.admit(announcement.header, record.counter)
        if self._begins_run(record, announcement, opened):
            self._start_run(record)
        body = Reader(opened)
        kind = body.number(1)
        if not self._admit(record, announcement, kind):
            return

        if kind == CONTINUATION:
            message = self._continue(announcement, body)
        else:
            message = self._begin(record, announcement, kind, body)
        message.parts.append(body.rest())
        self._message = message if len(message.parts) <= message.extra else None
        if not self._message:
            yield from self._finish(message)

    def _start_run(self, record: Record) -> None:
        if self._last:
            self.warnings |= {"appended"} if self._ended else {"appended", "cut-short"}
        if record.counter:
            self.warnings.add("late-start")
        self._last = self._message = None
        self._must_begin = False

    def _admit(self, record: Record, announcement: Announcement, kind: int) -> bool:
        """Checks a record's place. False if it is to be passed over."""
        last, current = self._last, self._current
        if not last or not current:
            if not can_start(announcement, kind, record.counter):
                require(self._may_pass_over, "the file starts at no sync point")
                return False
            self.late_start = announcement.datagram and record.counter > 0
            self._streams.append(announcement.context.stream_id)
        elif record.datagram and kind == END and record.clear == last.clear:
            require(self._ended, "a repeated counter")
            return False
        else:
            stream_id = announcement.context.stream_id
            require(stream_id == current.context.stream_id, "another stream")
            require(record.counter > last.counter, "a repeated counter")
            self._must_begin = record.counter > last.counter + 1
            self._must_begin |= self._ended and not record.datagram
            require(kind == SYNC or not self._must_begin, "records are missing")
            if announcement.secrets is not current.secrets:
                require(can_start(announcement, kind, record.counter), "no sync point")

        self._last, self._current, self._ended = record, announcement, False
        return True

    def _begin(
        self, record: Record, announcement: Announcement, kind: int, body: Reader
    ) -> Message:
        require(not self._message, "a message is unfinished")
        require(kind, "kind 0")
        require(not TAGS < kind < FIRST_OPTIONAL, "reserved kind", "newer-version")
        require(kind != SYNC or not record.datagram, "a sync among datagrams")

        at = record.at if self._pieces_at is None else self._pieces_at
        message = Message(announcement, kind, at, record.counter)
        if kind >= FIRST_BUFFER:
            fields = messages.read_buffer(body, kind, announcement.context)
            message.buffer, message.size, message.extra = fields
        else:
            message.extra = messages.read_extra(body)
        return message

    def _continue(self, announcement: Announcement, body: Reader) -> Message:
        message, index = self._message, messages.read_extra(body)
        if not message or index != len(message.parts):
            raise Refused("damaged", "continuation index")
        require(announcement.digest == message.announcement.digest, "announcement")
        return message

    def _finish(self, message: Message) -> Iterator[Item]:
        if message.buffer:
            message.buffer.data = self._decrypt(message)
            yield message.buffer
            return

        content = Reader(b"".join(message.parts))
        limited(content.left(), notation.MAX_MESSAGE, "message")
        if message.kind == GAP:
            yield Gap(content.opt(), content.opt())
        elif message.kind == TAGS:
            yield messages.read_tags(content)
        elif message.kind in (SYNC, END) and not message.announcement.datagram:
            yield self._take_node(message, content)
        self._ended = message.kind == END

    def _take_node(self, message: Message, content: Reader) -> Node:
        node = messages.read_node(content, message.at, message.counter)
        require(node.spans or message.kind == SYNC, "an end without spans")
        if message.kind == SYNC:
            require(not (self._must_begin and node.spans), "not a beginning")
            self.late_start |= not self._chains and bool(node.spans)
            secrets, header = message.announcement.secrets, message.announcement.header
            if isinstance(secrets, PaperSecrets):
                self._chains = [secrets.chain]
            else:
                self._chains = secrets.start_chains(message.counter, header.lanes)
        return node

    def _decrypt(self, message: Message) -> bytes:
        secrets, header = message.announcement.secrets, message.announcement.header
        f, content = secrets.field, b"".join(message.parts)

        if isinstance(secrets, PaperSecrets):
            if message.size is None:
                raise Refused("damaged", "no size in paper mode")
            blocks = -(-message.size // f.plain_size)
            require(len(content) == blocks * f.cipher_size, "not the stated size")
            return cipher.decrypt(f, [secrets.chain], content)[: message.size]

        if message.announcement.datagram:
            plain = b""
            for counter, part in enumerate(message.parts, message.counter):
                lanes = datagram_lanes(header.lanes, -(-len(part) // f.cipher_size))
                plain += cipher.decrypt(f, secrets.start_chains(counter, lanes), part)
        else:
            plain = cipher.decrypt(f, self._chains, content)
        require(message.size in (None, len(plain)), "not the stated size")
        return plain


def can_start(announcement: Announcement, kind: int, counter: int) -> bool:
    header = announcement.header
    if header.mode == PAPER and counter != header.first:
        return False
    return kind != CONTINUATION if announcement.datagram else kind == SYNC


def datagram_lanes(lanes: int, blocks: int) -> int:
    return min(lanes, max(1, blocks // 2))


def written_file(items: Iterable[Item]) -> bytes:
    """The file that the buffers from one beginning on write."""
    file = bytearray()
    for item in items:
        if isinstance(item, Buffer):
            at = len(file) if item.position is None else item.position
            file += bytes(max(0, at - len(file)))
            file[at : at + len(item.data)] = item.data
    return bytes(file)
