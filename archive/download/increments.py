"""What a later reply adds to the earlier ones that the archive holds.

The MPC and JPL send all of a body's observations every time. Loaded whole, each reply would store
them all again as duplicates. So a file of the same format is made from the new records alone.
"""

import json
import logging
import re
from collections.abc import Iterator

from sqlalchemy import Connection, select, tuple_

from archive.base.errors import name_some
from archive.db.bulk import among
from archive.db.sources import source_content
from archive.download.publishers.jpl import RADAR_SUFFIX, as_file
from archive.download.publishers.mpc import ADES_SUFFIX
from archive.query.conditions import is_retired
from archive.reference.bodies import resolve
from archive.schema.observations import observation
from archive.schema.reference import designation
from archive.schema.sources import source

ADES_RECORD = re.compile(r"\s*<(optical|occultation|offset|radar)>.*?</\1>", re.S)
ADES_FIELD = re.compile(r"<(\w+)>\s*([^<]*?)\s*</\1>")
BOOKKEEPING = ("ref", "trkID", "trkMPC", "obsID", "prog")  # the MPC revises these as it publishes
MEASUREMENT = ("stn", "obsTime", "ra", "dec", "deprecated")

log = logging.getLogger("frametie")


def only_new(connection: Connection, body: str, name: str, content: bytes) -> bytes | None:
    """The file without the records that earlier fetches loaded, or None if that leaves none."""
    if name.endswith(RADAR_SUFFIX):
        return _new_radar(content, _earlier(connection, body, RADAR_SUFFIX))
    if not name.endswith(ADES_SUFFIX) or not (earlier := _earlier(connection, body, ADES_SUFFIX)):
        return content
    text = content.decode()
    known = {_key(record) for each in earlier.values() for record in _records(each.decode())}
    _warn_of_dropped(connection, body, earlier, {_key(record) for record in _records(text)})
    rest = ADES_RECORD.sub(lambda record: "" if _key(record[0]) in known else record[0], text)
    return rest.encode() if ADES_RECORD.search(rest) else None


def _earlier(connection: Connection, body: str, suffix: str) -> dict[int, bytes]:
    """The fetched files that gave observations of the body, under any of its designations."""
    known = resolve(connection, [body]).get(body, body)
    theirs = select(observation.c.source_id).join(designation).where(designation.c.body == known)
    ids = select(source.c.id).where(source.c.name.endswith(suffix), source.c.id.in_(theirs))
    return {id: b"".join(source_content(connection, id)) for id in connection.scalars(ids).all()}


def _new_radar(content: bytes, earlier: dict[int, bytes]) -> bytes | None:
    reply = json.loads(content)
    known = [row for each in earlier.values() for row in json.loads(each)["data"]]
    rows = [row for row in reply.get("data") or [] if row not in known]
    return as_file(reply | {"data": rows, "count": str(len(rows))}) if rows else None


def _records(xml: str) -> Iterator[str]:
    return (record[0] for record in ADES_RECORD.finditer(xml))


Key = frozenset[tuple[str, str]]


def _key(record: str) -> Key:
    return frozenset(each for each in ADES_FIELD.findall(record) if each[0] not in BOOKKEEPING)


def _warn_of_dropped(
    connection: Connection, body: str, earlier: dict[int, bytes], listed: set[Key]
) -> None:
    """A measurement that the MPC has since deleted or replaced stays, until a curator acts."""

    def measurement(key: Key) -> tuple[str, ...]:
        return tuple(map(dict(key).get, MEASUREMENT, [""] * len(MEASUREMENT)))

    still = set(map(measurement, listed))
    ids: list[int] = []
    for source_id, content in earlier.items():
        then = {measurement(_key(record)) for record in _records(content.decode())}
        if gone := [each[:2] for each in then - still]:
            theirs = tuple_(observation.c.station, observation.c.obs_time).in_(gone)
            in_use = among(observation.c.source_id, [source_id]) & ~is_retired()
            rows = select(observation.c.id).where(theirs, in_use, observation.c.caveat.is_(None))
            ids += connection.scalars(rows)
    if ids:
        log.warning(
            f"The MPC has deleted or changed {len(ids):,} of the observations of ({body}) that "
            f"were fetched before, with the ids {name_some([str(id) for id in sorted(ids)])}. They "
            "are still in use: `frametie curate withdraw --id` takes them out."
        )
