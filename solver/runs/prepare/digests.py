"""The hashes of a snapshot. They are of values, never of ids, so they are the same in any archive.

Version 1 covered each observation's time, station, place and scan angle. Version 2 covers all that
a solve reads: every such column of an observation, its subsets and default error, the separations,
the starting orbits and sizes, the stations' places, the ephemeris and the tables of biases.
Stored snapshots are verified by their own version, so neither may change.
"""

import hashlib
import json
from collections.abc import Iterable
from functools import reduce
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Connection,
    Double,
    FromClause,
    LargeBinary,
    Text,
    case,
    func,
    literal,
    select,
)
from sqlalchemy.dialects.postgresql import aggregate_order_by, array

from archive.db.bulk import among
from archive.query.conditions import Condition
from archive.reference.ephemerides import list_kernels
from archive.schema.base import STATE_COLUMNS
from archive.schema.observations import RADAR_NUMBERS, observation
from archive.schema.reference import bias_table, bias_tile, orbit, station
from archive.schema.runs import snapshot, snapshot_body, snapshot_separation
from solver.runs.prepare.membership import later_words_sent
from solver.spec.definition import Spec

VERSION = 2

NUMBERS = (
    *("ra_deg", "dec_deg", "scan_angle_deg", "prec_time_s", "prec_ra_mas", "prec_dec_mas"),
    *("rms_time_s", "rms_ra_mas", "rms_dec_mas", "rms_corr", "rms_scan_mas"),
    *("sys_ra_mas", "sys_dec_mas", "sys_corr", "observer_x_km", "observer_y_km", "observer_z_km"),
    *("east_longitude_deg", "latitude_deg", "height_m"),
)
WORDS = ("station", "kind", "technique", "bending", "consortium", "catalogue")

Bytes = ColumnElement[bytes]


def body_digest(subsets: ColumnElement[int], default_error: ColumnElement[Any]) -> Any:
    """The hash of a group of observations, in whatever order they were loaded."""
    return digest_of_all(content_of_observation(observation, subsets, default_error))


def content_of_observation(
    rows: FromClause, subsets: ColumnElement[int], default_error: ColumnElement[Any]
) -> Bytes:
    """All that is hashed of each of some `rows`, which have the columns of `observation`."""
    o = rows.c
    echo = func.array_send(array(list(o[RADAR_NUMBERS]))), func.textsend(o.transmitter + o.bounce)
    return _joined(
        func.timestamp_send(o.tt),
        func.array_send(array([*o[NUMBERS], default_error.cast(Double)])),
        func.int8send(func.coalesce(o.transit_id, 0)),
        func.int8send(subsets),
        func.convert_to(func.format("%s\n" * len(WORDS), *o[WORDS]), "UTF8"),
        case((o.transmitter.is_(None), b""), else_=_joined(*echo)),
    )


def first_body_digest(place: ColumnElement[int]) -> Any:
    """The same for version 1, in the snapshot's own order."""
    o = observation.c
    numbers = map(func.float8send, (o.ra_deg, o.dec_deg, func.coalesce(o.scan_angle_deg, 0.0)))
    content = _joined(func.timestamp_send(o.tt), func.convert_to(o.station, "UTF8"), *numbers)
    return digest_of_all(content, place)


def snapshot_digest(connection: Connection, snapshot_id: int) -> str:
    """From the stored hashes of its bodies and references, and its orbits and separations."""
    whole = connection.execute(select(snapshot).where(snapshot.c.id == snapshot_id)).one()
    frozen = snapshot_body.c
    ours = frozen.snapshot_id == snapshot_id
    if whole.version == 1:
        of_bodies = sorted(connection.scalars(select(frozen.sha256).where(ours)))
        return hashlib.sha256("".join(of_bodies).encode()).hexdigest()
    start = orbit.c["epoch_jd_tdb", *STATE_COLUMNS, "h_mag", "g_slope", "diameter_km"]
    body = _joined(
        func.convert_to(frozen.body + "\n" + frozen.sha256, "UTF8"),
        func.array_send(array(list(start)).concat(frozen.first_orbit)),
        later_words_sent(),  # a body's own hash has the first
    )
    bodies = select(digest_of_all(body)).select_from(snapshot_body.outerjoin(orbit)).where(ours)
    parts = connection.scalar(bodies), _separations_digest(connection, snapshot_id)
    return _digest([*parts, whole.reference_sha256])


def references_of(connection: Connection, spec: Spec, usable: Condition) -> dict[str, str]:
    """The hashes of the reference data that a solve of these observations will read."""
    pairs = select(*observation.c["station", "transmitter"]).where(usable).distinct()
    codes = {code for pair in connection.execute(pairs) for code in pair if code}
    names = [
        f"ephemeris {spec.dynamics.ephemeris}",
        *(f"station {code}" for code in codes),
        *(f"table of biases {each.biases}" for each in spec.corrections if each.biases),
    ]
    return reference_digests(connection, names)


def reference_digests(connection: Connection, names: Iterable[str]) -> dict[str, str]:
    """The hashes of those that the archive has, by names such as "station 089"."""
    wanted = set(names)

    def named(kind: str) -> list[str]:
        return [name.removeprefix(kind) for name in wanted if name.startswith(kind)]

    found = {
        f"ephemeris {kernel.name}": _digest([kernel.sha256, kernel.constants])
        for kernel in list_kernels(connection)
    }
    places = select(*station.c["code", "east_longitude_deg", "rho_cos_phi", "rho_sin_phi"])
    for code, *place in connection.execute(places.where(among(station.c.code, named("station ")))):
        found[f"station {code}"] = _digest(place)
    tile = func.sha256(func.array_send(bias_tile.c.biases))
    tables = (
        select(*bias_table.c["name", "nside", "catalogues"], digest_of_all(tile, bias_tile.c.ring))
        .join_from(bias_table, bias_tile)
        .where(among(bias_table.c.name, named("table of biases ")))
        .group_by(bias_table.c.id)
    )
    for name, *content in connection.execute(tables):
        found[f"table of biases {name}"] = _digest(content)
    return {name: sha256 for name, sha256 in found.items() if name in wanted}


def _separations_digest(connection: Connection, snapshot_id: int) -> str | None:
    pair, first, second = snapshot_separation.c, observation.alias(), observation.alias()
    content = _joined(
        func.convert_to(pair.first_body + "\n" + pair.second_body + "\n", "UTF8"),
        *(func.timestamp_send(end.c.tt) for end in (first, second)),
        func.array_send(
            array([*first.c["ra_deg", "dec_deg"], *second.c["ra_deg", "dec_deg"], pair.rms_mas])
        ),
    )
    ends = first.c.id == pair.first_id, second.c.id == pair.second_id
    query = select(digest_of_all(content)).where(pair.snapshot_id == snapshot_id, *ends)
    return connection.scalar(query)


def _joined(*parts: Bytes) -> Bytes:
    return reduce(lambda left, right: left.op("||", return_type=LargeBinary)(right), parts)


def digest_of_all(content: Bytes, order: ColumnElement[Any] | None = None) -> ColumnElement[str]:
    """An aggregate. Without an `order`, the rows are taken in that of their content."""
    in_order = aggregate_order_by(literal(b""), content if order is None else order)
    return func.encode(func.sha256(func.string_agg(content, in_order)), "hex", type_=Text)


def _digest(values: Any) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()
