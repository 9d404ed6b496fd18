"""Turning records into rows of the table `observation`."""

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from itertools import groupby, islice
from operator import attrgetter
from typing import TYPE_CHECKING, cast

import numpy as np
import psycopg
from sqlalchemy import Connection, func, select

from archive.base.errors import FrametieError, Problem
from archive.base.limits import MOST_PROBLEMS, TooManyProblemsError
from archive.base.record import Record
from archive.base.record_columns import RecordColumns
from archive.base.text import quotable
from archive.base.timescales import to_tt
from archive.db.bulk import POSTGRES_EPOCH, copy_encoded, encode_rows
from archive.db.sources import lock_for_writing
from archive.reference.agreement import disagreements
from archive.reference.bodies import register
from archive.schema.observations import observation
from archive.schema.reference import station
from archive.schema.sources import source

if TYPE_CHECKING:
    from archive.ingest.encoded_columns import Encoded

CHUNK_RECORDS = 20_000

COPIED = [name for name in observation.c.keys() if name not in ("id", "source_id", "tt")]  # noqa: SIM118
COLUMNS = ["source_id", "tt", *COPIED]

# What a value that cannot be stored raises, on the way to the server or there.
REFUSALS = (ValueError, OverflowError, psycopg.DataError, psycopg.IntegrityError)
CONSTRAINT_CAUSES = {
    "observation_on_the_sky_check": "RA is outside 0° to 360°, or Dec is beyond the pole",
    "observation_place_or_echo_check": "it needs either RA and Dec, or all that radar gives",
    "observation_scan_angle_check": "an abscissa needs a scan angle",
}


def store_records(connection: Connection, source_id: int, records: Sequence[Record]) -> list[int]:
    """Add records to a source, all or none, and return their ids in order.

    Its counts, which account for the lines of its file, are left as they are, and it is for the
    caller to match duplicates.
    """
    lock_for_writing(connection)
    last_id = connection.scalar(select(func.coalesce(func.max(observation.c.id), 0)))
    with connection.begin_nested():
        store = RecordStore(connection, source_id)
        store.add(records)
        if store.problems:
            raise FrametieError(f"The observation cannot be stored: {store.problems[0].cause}.")
    added = select(observation.c.id).where(observation.c.id > last_id)
    return list(connection.scalars(added.order_by(observation.c.id)))


class RecordStore:
    """Stores the records that can be stored, and keeps a problem for each of the others."""

    def __init__(self, connection: Connection, source_id: int) -> None:
        self.connection = connection
        self.source_id = source_id
        self.problems: list[Problem] = []
        self.designations: set[str] = set()
        fixed = select(station.c.code, station.c.rho_cos_phi.is_not(None))
        self._is_fixed = dict(connection.execute(fixed).all())
        self._registered: set[tuple[str, ...]] = set()
        is_superuser = func.current_setting("is_superuser") == "on"
        may_trust = select(is_superuser).where(source.c.id == source_id)
        # It raises if there is no such source, which the trusted COPY would not notice.
        self._may_trust_keys = connection.execute(may_trust).scalar_one()

    def add(self, records: Iterable[Record | RecordColumns]) -> None:
        """Call it in a writer's turn. `records` must not use the connection while it yields.

        Each chunk is read and encoded while the server takes in the one before.
        """
        sent: Future[None] | None = None
        with ThreadPoolExecutor(1) as sender:
            for chunk in _chunks(records):
                if isinstance(chunk, RecordColumns):
                    ready = self._ready(chunk)
                    if sent:
                        sent.result()
                    if ready and not self._refused(ready.groups):
                        sent = sender.submit(self._send_columns, chunk, ready)
                        continue
                    chunk = chunk.records()  # so that those at fault can be named
                chunk = [r for r in chunk if self._is_fixed.get(r.station) or self._has_place(r)]
                chunk = [r for r in chunk if r.transmitter is None or self._has_transmitter(r)]
                encoded = self._encode(chunk)
                if sent:
                    sent.result()
                if len(self.problems) > MOST_PROBLEMS:
                    name = select(source.c.name).where(source.c.id == self.source_id)
                    raise TooManyProblemsError(
                        self.connection.execute(name).scalar_one(), self.problems
                    )
                if len(named := self._register(self._agreeing(chunk))) < len(chunk):
                    chunk, encoded = named, self._encode(named)
                sent = sender.submit(self._send, chunk, encoded)
            if sent:
                sent.result()

    def _refuse(self, record: Record, cause: str) -> None:
        self.problems.append(Problem(record.line, cause, lines=record.lines))

    def _has_place(self, record: Record) -> bool:
        in_space = record.observer_x_km, record.observer_y_km, record.observer_z_km
        on_earth = record.east_longitude_deg, record.latitude_deg, record.height_m
        if record.station not in self._is_fixed:
            self._refuse(record, f"there is no station {record.station!r}")
        elif None in in_space and None in on_earth:
            cause = f"station {record.station} has no fixed place, and the record gives none"
            self._refuse(record, cause)
        else:
            return True
        return False

    def _has_transmitter(self, record: Record) -> bool:
        if not (known := self._is_fixed.get(record.transmitter, False)):
            self._refuse(record, f"there is no station {record.transmitter!r} with a fixed place")
        return known

    def _agreeing(self, chunk: list[Record]) -> list[Record]:
        """The records whose numbers and names, as a table gave them, are of one body."""
        groups = {(r.designation, *r.called) for r in chunk if r.called}
        if not groups or not (causes := disagreements(self.connection, groups)):
            return chunk
        for record in chunk:
            if cause := causes.get((record.designation, *record.called)):
                self._refuse(record, cause)
        return [r for r in chunk if (r.designation, *r.called) not in causes]

    def _register(self, chunk: list[Record]) -> list[Record]:
        """The records whose designations do not contradict what is known of their bodies."""
        if not (refused := self._refused({(r.designation, *r.aliases) for r in chunk})):
            return chunk
        named = []
        for record in chunk:
            if cause := refused.get((record.designation, *record.aliases)):
                self._refuse(record, cause)
            else:
                named.append(record)
        return named

    def _refused(self, groups: set[tuple[str, ...]]) -> dict[tuple[str, ...], str]:
        """Register each group of designations as one body, and return those that cannot be."""
        groups = groups - self._registered
        refused = register(self.connection, sorted(groups)) if groups else {}
        self._registered |= groups - refused.keys()
        self.designations.update(group[0] for group in groups - refused.keys())
        return refused

    def _ready(self, columns: RecordColumns) -> "Encoded | None":
        from archive.ingest.encoded_columns import encoded_if_sound

        return encoded_if_sound(self.source_id, columns, self._is_fixed)

    def _send_columns(self, columns: RecordColumns, ready: "Encoded") -> None:
        try:
            with self.connection.begin_nested(), self._keys_trusted():
                copy_encoded(self.connection, observation, ready.names, ready.rows)
        except REFUSALS as refusal:
            self._send(columns.records(), refusal)

    def _encode(self, records: list[Record]) -> bytes | Exception:
        try:
            tt = to_tt(
                [record.mjd for record in records],
                [record.seconds for record in records],
                [record.time_scale for record in records],
            )
            microseconds = (tt - POSTGRES_EPOCH).astype(np.int64).tolist()
            values = zip(microseconds, map(attrgetter(*COPIED), records), strict=True)
            rows = ((self.source_id, time, *rest) for time, rest in values)
            return encode_rows(self.connection, observation, COLUMNS, rows, {"tt": "bigint"})
        except REFUSALS as refusal:
            return refusal

    def _send(self, records: list[Record], encoded: bytes | Exception) -> None:
        """A refusal does not name its record, so the records are halved until one is left."""
        try:
            if isinstance(encoded, Exception):
                raise encoded
            with self.connection.begin_nested(), self._keys_trusted():
                copy_encoded(self.connection, observation, COLUMNS, encoded)
        except REFUSALS as refusal:
            if len(records) == 1:
                self._refuse(records[0], _cause(refusal))
            elif records:
                for half in (records[: len(records) // 2], records[len(records) // 2 :]):
                    self._send(half, self._encode(half))

    @contextmanager
    def _keys_trusted(self) -> Iterator[None]:
        """Spare the server its look-up of each row's foreign keys, which is half of its work.

        The source, stations and designations have all been checked here, in a writer's turn. Only a
        superuser may ask this, as the embedded server's user is. A rolled-back savepoint undoes it.
        It silences triggers too, so nothing but the COPY may run within it.
        """
        if self._may_trust_keys:
            self.connection.exec_driver_sql("SET LOCAL session_replication_role = replica")
        yield
        if self._may_trust_keys:
            self.connection.exec_driver_sql("SET LOCAL session_replication_role TO DEFAULT")


def _chunks(records: Iterable[Record | RecordColumns]) -> Iterator[list[Record] | RecordColumns]:
    for kind, run in groupby(records, type):
        if kind is RecordColumns:
            yield from cast(Iterator[RecordColumns], run)
        else:
            while chunk := list(islice(run, CHUNK_RECORDS)):
                yield cast(list[Record], chunk)


def _cause(refusal: Exception) -> str:
    if isinstance(refusal, psycopg.Error):
        if cause := CONSTRAINT_CAUSES.get(refusal.diag.constraint_name or ""):
            return cause
        return quotable(f"a value cannot be stored: {refusal.diag.message_primary or refusal}")
    return quotable(str(refusal))
