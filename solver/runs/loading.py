"""Reading a snapshot as arrays, a batch of bodies at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sqlalchemy import (
    ARRAY,
    BigInteger,
    Connection,
    Integer,
    Subquery,
    Text,
    column,
    func,
    literal,
    select,
    true,
)

from archive.bulk import among, fetch_arrays
from archive.designations import sort_key
from archive.errors import FrametieError
from archive.orbits import find_orbits
from archive.schema.base import STATE_COLUMNS
from archive.schema.observations import observation
from archive.schema.reference import designation, orbit, station
from archive.schema.runs import snapshot_body
from archive.selecting import Condition
from archive.timescales import tdb_days, tt_days
from archive.units import AU_KM, J2000_JD
from solver.arrays import Floats
from solver.dynamics.system import Orbits
from solver.models.observations import BENDINGS, KINDS, Observations
from solver.models.stations import geocentric_au, place_from_geodetic, place_from_parallax
from solver.runs.corrections import with_biases
from solver.spec import Spec

BATCH_OBSERVATIONS = 20_000


@dataclass(frozen=True)
class Bodies:
    """Bodies with their stored orbits and sizes."""

    orbits: Orbits
    diameter_km: Floats
    h_mag: Floats

    @classmethod
    def from_rows(cls, rows: Sequence[Any]) -> "Bodies":
        """From rows that have `body` and the columns of the table `orbit`."""

        def numbers(name: str) -> Floats:
            return np.array([getattr(row, name) for row in rows], dtype=float)

        states = np.column_stack([numbers(name) for name in STATE_COLUMNS])
        orbits = Orbits([row.body for row in rows], numbers("epoch_jd_tdb") - J2000_JD, states)
        return cls(orbits, numbers("diameter_km"), numbers("h_mag"))

    def take(self, bodies: Sequence[str]) -> "Bodies":
        index = {body: i for i, body in enumerate(self.orbits.bodies)}
        chosen = np.array([index[body] for body in bodies], dtype=int)
        return Bodies(self.orbits.take(chosen), self.diameter_km[chosen], self.h_mag[chosen])


@dataclass(frozen=True)
class Plan:
    """A snapshot without its observations."""

    bodies: Bodies  # the observed and the perturbing ones
    batches: list[Bodies]  # the observed ones
    observations: int
    first: float  # of the observations, in TDB days from J2000
    last: float


def load_plan(connection: Connection, snapshot_id: int) -> Plan:
    frozen = snapshot_body.c
    size = func.cardinality(frozen.observation_ids).label("observations")
    query = select(frozen.body, size, frozen.first_tt, frozen.last_tt, orbit).join_from(
        snapshot_body, orbit
    )
    rows = connection.execute(query.where(frozen.snapshot_id == snapshot_id)).all()
    observed = sorted((row for row in rows if row.observations), key=lambda row: sort_key(row.body))

    batches: list[list[Any]] = []
    filled = BATCH_OBSERVATIONS
    for row in observed:
        if filled >= BATCH_OBSERVATIONS:
            batches.append([])
            filled = 0
        batches[-1].append(row)
        filled += row.observations

    span = [min(row.first_tt for row in observed), max(row.last_tt for row in observed)]
    first, last = tdb_days(span).tolist()
    total = sum(row.observations for row in observed)
    return Plan(Bodies.from_rows(rows), [Bodies.from_rows(b) for b in batches], total, first, last)


def load_observations(
    connection: Connection, spec: Spec, snapshot_id: int, bodies: Bodies
) -> Observations:
    """A batch of a snapshot."""
    frozen = snapshot_body.c
    member = (
        func.unnest(frozen.observation_ids, frozen.subsets)
        .table_valued(
            column("id", BigInteger), column("subsets", BigInteger), with_ordinality="place"
        )
        .render_derived()
    )
    members = (
        select(
            frozen.body,
            member.c.id,
            member.c.subsets,
            member.c.place.cast(BigInteger).label("place"),
        )
        .select_from(snapshot_body.join(member, true()))
        .where(frozen.snapshot_id == snapshot_id, among(frozen.body, bodies.orbits.bodies))
    )
    return with_biases(connection, spec, _load(connection, members.subquery(), bodies))


def load_selected(connection: Connection, selected: Condition, bodies: Bodies) -> Observations:
    """These bodies' selected observations as they are now, in no subset."""
    no_subset = literal(0, BigInteger).label("subsets")
    members = (
        select(designation.c.body, observation.c.id, no_subset, observation.c.tt.label("place"))
        .join_from(observation, designation)
        .where(selected, among(designation.c.body, bodies.orbits.bodies))
    )
    return _load(connection, members.subquery(), bodies)


def starting_orbits(connection: Connection, bodies: Sequence[str]) -> Bodies:
    return Bodies.from_rows(find_orbits(connection, bodies))


def station_place(connection: Connection, code: str) -> Floats:
    """A station's terrestrial coordinates (3,) in km."""
    constants = select(*station.c["east_longitude_deg", "rho_cos_phi", "rho_sin_phi"])
    row = connection.execute(constants.where(station.c.code == code)).first()
    if row is None or row.rho_cos_phi is None:
        raise FrametieError(f"There is no station {code!r} with a fixed place.")
    return place_from_parallax(*row)[0]


def _load(connection: Connection, member: Subquery, bodies: Bodies) -> Observations:
    """`member` has each observation's body, id, subsets, and a value to order it by."""
    names, o = list(bodies.orbits.bodies), observation.c

    def index_in(choices: Sequence[str], value: Any) -> Any:
        return func.array_position(literal(list(choices), ARRAY(Text)), value, type_=Integer) - 1

    query = select(
        index_in(names, member.c.body).label("body"),
        member.c.place,
        member.c.subsets,
        index_in(KINDS, o.kind).label("kind"),
        index_in(BENDINGS, o.bending).label("bending"),
        *o["id", "tt", "ra_deg", "dec_deg", "scan_angle_deg"],
        *o["observer_x_km", "observer_y_km", "observer_z_km", "latitude_deg", "height_m"],
        func.coalesce(o.east_longitude_deg, station.c.east_longitude_deg).label("longitude_deg"),
        *station.c["rho_cos_phi", "rho_sin_phi"],
    ).select_from(member.join(observation, o.id == member.c.id).join(station))
    unsorted = fetch_arrays(connection, query)
    order = np.lexsort((unsorted["place"], unsorted["body"]))
    rows = {name: values[order] for name, values in unsorted.items()}
    return Observations(
        bodies=names,
        diameter_km=bodies.diameter_km,
        id=rows["id"],
        body=rows["body"],
        time=tdb_days(rows["tt"]),
        ra=np.radians(rows["ra_deg"]),
        dec=np.radians(rows["dec_deg"]),
        observer=_observers(rows),
        kind=rows["kind"],
        bending=rows["bending"],
        scan_angle=np.radians(rows["scan_angle_deg"]),
        subsets=rows["subsets"],
        bias=np.zeros((len(order), 2)),
    )


def _observers(rows: dict[str, Any]) -> Floats:
    """Geocentric places in au: a satellite's own, else a roving observer's, else the station's."""
    observer = np.column_stack([rows[f"observer_{axis}_km"] for axis in "xyz"]) / AU_KM
    place = place_from_parallax(rows["longitude_deg"], rows["rho_cos_phi"], rows["rho_sin_phi"])
    roving = np.isfinite(rows["latitude_deg"])
    place[roving] = place_from_geodetic(
        *(rows[name][roving] for name in ("longitude_deg", "latitude_deg", "height_m"))
    )
    on_earth = np.isnan(observer[:, 0]) & place.any(axis=1)
    observer[on_earth] = geocentric_au(place[on_earth], tt_days(rows["tt"][on_earth]))
    return np.nan_to_num(observer)  # what is left is the geocentre
