"""Corrections. An observation never changes: a new row, from the same source line, replaces it."""

import datetime
from collections.abc import Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator
from sqlalchemy import ARRAY, Connection, func, insert, literal, null, select

from archive.base.errors import FrametieError
from archive.base.record import Bounce, Scale, Technique
from archive.base.selection import Body, Station
from archive.base.settings import Settings
from archive.base.timescales import MJD_ZERO, Instants, from_tt, to_tt
from archive.base.units import DAY_S
from archive.db.bulk import among
from archive.duplicates.matching import match_duplicates
from archive.formats import fields
from archive.reference.bodies import bodies_of, register
from archive.schema.curation import flagged, retired
from archive.schema.observations import observation
from archive.schema.reference import station

CHUNK_ROWS = 50_000
AS_WRITTEN = ("written_ra", "written_dec", "written_frame")
MOVING_OBSERVER = (
    *("observer_x_km", "observer_y_km", "observer_z_km"),
    *("east_longitude_deg", "latitude_deg", "height_m"),
)


# Changes that only some observations can take, by the column that those have a value in.
NEEDS = {
    "ra_deg": ("ra_deg", "dec_deg", "shift_ra_arcsec", "shift_dec_arcsec", "negate_dec"),
    "delay_us": ("delay_us", "rms_delay_us"),
    "doppler_hz": ("doppler_hz", "rms_doppler_hz"),
    "transmitter": ("transmitter", "frequency_mhz", "bounce"),
}


def _time(value: Any) -> datetime.datetime:
    time = datetime.datetime.fromisoformat(str(value).strip())
    if time.tzinfo is not None:
        raise ValueError("a time is on the observation's own scale, and takes no zone")
    return time


class Changes(Settings):
    """What a correction does to each of its observations. See docs/guides/curation.md."""

    body: Body | None = None
    station: Station | None = None
    catalogue: str | None = None
    technique: Technique | None = None
    time_scale: Scale | None = None
    shift_time_s: float = Field(0.0, ge=-1e10, le=1e10)
    shift_ra_arcsec: float = 0.0  # not multiplied by cos δ: a second of time is 15
    shift_dec_arcsec: float = 0.0
    negate_dec: bool = False
    time: Annotated[datetime.datetime, BeforeValidator(_time)] | None = None
    ra_deg: float | None = Field(None, ge=0, lt=360)
    dec_deg: float | None = Field(None, ge=-90, le=90)
    mag: float | None = Field(None, ge=-30, le=40)
    delay_us: float | None = Field(None, gt=0)
    rms_delay_us: float | None = Field(None, gt=0)
    doppler_hz: float | None = None
    rms_doppler_hz: float | None = Field(None, gt=0)
    frequency_mhz: float | None = Field(None, gt=0)
    transmitter: Station | None = None
    bounce: Bounce | None = None

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if not self.given():
            raise ValueError("nothing would change")
        return self

    def given(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_defaults=True)

    def sets(self, *keys: str) -> bool:
        return not self.given().keys().isdisjoint(keys)


def replace_rows(
    connection: Connection, curation_id: int, ids: Sequence[int], changes: Changes
) -> None:
    """Store corrected copies of these rows, with their flags and withdrawals."""
    _require_columns(connection, ids, changes)
    same_for_all = _same_for_all(connection, changes)
    theirs = select(observation.c.designation).where(among(observation.c.id, ids)).distinct()
    designations = set(connection.scalars(theirs))
    if changes.body is not None:
        designations.add(same_for_all["designation"])
    for start in range(0, len(ids), CHUNK_ROWS):
        chunk = ids[start : start + CHUNK_ROWS]
        _insert_copies(connection, curation_id, chunk, changes, same_for_all)
        hand_over(connection, chunk)
    match_duplicates(connection, designations)


def _require_columns(connection: Connection, ids: Sequence[int], changes: Changes) -> None:
    o = observation.c
    for column, keys in NEEDS.items():
        lacking = select(o.id, o.kind).where(among(o.id, ids), o[column].is_(None)).limit(1)
        if changes.sets(*keys) and (row := connection.execute(lacking).first()):
            raise FrametieError(
                f"Observation {row.id}, of the kind {row.kind}, has no {column} to correct. "
                "Narrow the selection with --kind."
            )


def _same_for_all(connection: Connection, changes: Changes) -> dict[str, Any]:
    """New values of columns."""
    values = {key: value for key, value in changes.given().items() if key in observation.c}
    if changes.body is not None:
        (values["designation"],) = bodies_of(connection, [changes.body])
        register(connection, [(values["designation"],)])
    for code in filter(None, (changes.station, changes.transmitter)):
        if connection.scalar(select(station.c.rho_cos_phi).where(station.c.code == code)) is None:
            raise FrametieError(f"There is no station {code!r} with a fixed place.")
    if changes.station is not None:
        values |= dict.fromkeys(MOVING_OBSERVER)
    if changes.sets("ra_deg", "dec_deg", "shift_ra_arcsec", "shift_dec_arcsec"):
        values |= dict.fromkeys(AS_WRITTEN)  # it no longer gives this place; the old row has it
    if changes.catalogue == "":
        values["catalogue"] = None
    return values


def _insert_copies(
    connection: Connection,
    curation_id: int,
    ids: Sequence[int],
    changes: Changes,
    same_for_all: dict[str, Any],
) -> None:
    """The copy is made in SQL, so that every column that the correction leaves stays exact."""
    o = observation.c
    new_id = func.nextval(func.pg_get_serial_sequence("observation", "id")).label("new_id")
    wanted = select(o.id, new_id, o.tt, o.time_scale, o.ra_deg, o.dec_deg, o.written_frame)
    rows = connection.execute(wanted.where(among(o.id, ids)).order_by(o.id)).all()
    each_own = {"id": [row.new_id for row in rows]}
    if changes.sets(*NEEDS["ra_deg"]):
        each_own |= _places(rows, changes)
    if changes.sets("time", "time_scale", "shift_time_s"):
        each_own |= _times(rows, changes)

    arrays = [literal(values, ARRAY(o[name].type)) for name, values in each_own.items()]
    old_ids = literal([row.id for row in rows], ARRAY(o.id.type))
    new = func.unnest(old_ids, *arrays).table_valued("old_id", *each_own).render_derived()
    constants = {k: null() if v is None else literal(v) for k, v in same_for_all.items()}
    columns = {**o, **constants, **{name: new.c[name] for name in each_own}}
    copies = select(*columns.values()).join_from(observation, new, o.id == new.c.old_id)
    connection.execute(insert(observation).from_select(list(columns), copies))
    replaced = select(new.c.old_id, literal("replaced"), literal(curation_id), new.c.id)
    connection.execute(insert(retired).from_select(list(retired.c), replaced))


def _places(rows: Sequence[Any], changes: Changes) -> dict[str, list[Any]]:
    ra = np.array([row.ra_deg if changes.ra_deg is None else changes.ra_deg for row in rows])
    dec = np.array([row.dec_deg if changes.dec_deg is None else changes.dec_deg for row in rows])
    if changes.negate_dec:
        if derived := next((row for row in rows if row.written_frame), None):
            raise FrametieError(
                f"Observation {derived.id} was written in {derived.written_frame}, so a wrong sign "
                "there is not one on J2000 axes. Withdraw it and load a mended line."
            )
        dec = -dec
    ra = (ra + changes.shift_ra_arcsec / 3600) % 360 % 360  # once leaves 360 for a tiny negative
    dec = dec + changes.shift_dec_arcsec / 3600
    if (beyond := np.abs(dec) > 90).any():
        raise FrametieError(f"Observation {rows[beyond.argmax()].id} would lie beyond the pole.")
    return {"ra_deg": ra.tolist(), "dec_deg": dec.tolist()}


def _times(rows: Sequence[Any], changes: Changes) -> dict[str, list[Any]]:
    """The clock's reading is what changes, so a day's shift over a leap second is still a day."""
    scales = np.array([row.time_scale for row in rows])
    if changes.time is None:
        clock = _clock_readings(np.array([row.tt for row in rows], "datetime64[us]"), scales)
    else:
        clock = np.full(len(rows), np.datetime64(changes.time, "us"))
    clock = clock + _microseconds(changes.shift_time_s)
    years = clock.astype("datetime64[Y]").astype(int) + 1970
    if outside := set(years.tolist()).difference(fields.YEARS):
        raise FrametieError(f"The correction would move an observation to the year {min(outside)}.")
    mjd, rest = np.divmod(clock - MJD_ZERO, _microseconds(DAY_S))
    tt = to_tt(mjd, rest / np.timedelta64(1, "s"), changes.time_scale or scales)
    return {"tt": tt.tolist(), "obs_time": [time.isoformat() for time in clock.tolist()]}


def _clock_readings(tt: Instants, scales: np.ndarray) -> Instants:
    clock = tt.copy()
    for scale in set(scales.tolist()):
        mjd, seconds = from_tt(tt[scales == scale], scale)
        clock[scales == scale] = MJD_ZERO + mjd.astype("timedelta64[D]") + _microseconds(seconds)
    return clock


def _microseconds(seconds: Any) -> Any:
    return np.rint(np.multiply(seconds, 1e6)).astype("timedelta64[us]")


def hand_over(connection: Connection, ids: Sequence[int]) -> None:
    """Pass the flags and withdrawals of replaced rows on to their replacements."""
    made = select(retired).where(among(retired.c.observation_id, ids), retired.c.why == "replaced")
    old = made.subquery()
    flags = select(old.c.replacement_id, flagged.c.flag, flagged.c.curation_id).where(
        flagged.c.observation_id == old.c.observation_id
    )
    withdrawals = select(old.c.replacement_id, retired.c.why, retired.c.curation_id, null()).where(
        retired.c.observation_id == old.c.observation_id, retired.c.why != "replaced"
    )
    for table, rows in ((flagged, flags), (retired, withdrawals)):
        connection.execute(insert(table).from_select(list(table.c), rows))
