"""Morando & Bec-Borsenberger 1990: the Hipparcos programme, and the photocentre of Ceres."""

from collections.abc import Callable

import numpy as np
from sqlalchemy import Connection, Engine, select

from archive.base.designations import sort_key
from archive.base.errors import name_some
from archive.base.selection import Query
from archive.base.units import AU_KM, GM_SUN, MAS_PER_RAD, Quantity
from archive.query.conditions import query_condition
from archive.reference.published import Published, list_published
from archive.schema.observations import observation
from archive.schema.reference import designation
from solver.arrays import Floats, dot, length
from solver.observing.photocentre import lambert
from solver.reproduce.report import Data, Row, Section
from solver.runs.prepare.loading import Bodies, starting_orbits


def sections(engine: Engine, progress: Callable[[str], None]) -> list[Section]:
    progress("Morando: the programme, and the photocentre of Ceres")
    with engine.connect() as connection:
        paper = {result.key: result for result in list_published(connection)}
        return [
            _programme(paper["morando/bodies"], _bodies_of_the_annex(connection)),
            _ceres(paper["morando/ceres"], starting_orbits(connection, ["1"])),
        ]


def uniform(phase: Floats) -> Floats:
    """The centroid of the lit part of a disc, in radii, for a phase angle in radians."""
    return 4 / (3 * np.pi) * (1 - np.cos(phase))


def _bodies_of_the_annex(connection: Connection) -> set[str]:
    """Its minor planets. Its planets and moons have no numbers in the archive."""
    of_annex = query_condition(connection, Query(consortia=("NDAC", "FAST")))
    bodies = select(designation.c.body).join_from(observation, designation).where(of_annex)
    return set(filter(str.isdigit, connection.scalars(bodies.distinct())))


def _programme(paper: Published, observed: set[str]) -> Section:
    listed = {f"{number.value:.0f}" for number in paper.values.values()}
    data: Data = "missing" if not observed else "paper's" if listed <= observed else "part"
    counts = {"in the annex": len(observed), "listed, and in the annex": len(listed & observed)}
    rows = [
        Row(case, "bodies", _plain(len(listed)), _plain(count) if observed else None, data)
        for case, count in counts.items()
    ]
    differences = {"adds": observed - listed, "lacks": listed - observed}
    notes = [
        f"The annex, as loaded, {verb} {name_some(sorted(bodies, key=sort_key))}."
        for verb, bodies in differences.items()
        if bodies and observed
    ]
    return Section("Section 1: the minor planets on the programme", rows, " ".join(notes))


def _ceres(paper: Published, ceres: Bodies) -> Section:
    phase = np.radians(paper.values["phase_angle"].value)
    theirs = {name: paper.values[name] for name in ("uniform", "lambert")}
    in_radii = {"uniform": float(uniform(phase)), "lambert": float(lambert(phase))}
    [state], [diameter_km] = ceres.orbits.states, ceres.diameter_km
    rows = []
    for distance_au in _distances_au(state, phase):
        radius_mas = diameter_km / 2 / AU_KM / distance_au * MAS_PER_RAD
        for law, offset in in_radii.items():
            ours = Quantity(round(float(offset * radius_mas), 1), None, "mas")
            rows.append(Row(f"at {distance_au:.2f} au", law, theirs[law], ours, "part"))
    their_ratio = _plain(theirs["lambert"].value / theirs["uniform"].value)
    our_ratio = _plain(round(in_radii["lambert"] / in_radii["uniform"], 2))
    rows.append(Row("at any distance", "lambert / uniform", their_ratio, our_ratio, "paper's"))
    implied_mas = theirs["lambert"].value / in_radii["lambert"]
    note = (
        f"The paper gives neither a distance nor a diameter. Ours are {diameter_km:.0f} km, and "
        "the two distances at which Ceres has this phase if both orbits are circles. The paper's "
        f"figures, of one digit each, fit an apparent radius of about {implied_mas:.0f} mas, which "
        "is less than Ceres has. Their ratio depends on neither."
    )
    return Section("Section 4: the photocentre of Ceres at 20° of phase", rows, note)


def _distances_au(state: Floats, phase: float) -> list[float]:
    """From an observer 1 au from the Sun to a body at its mean distance, at a phase angle."""
    semi_major = 1 / (2 / length(state[:3]) - dot(state[3:], state[3:]) / GM_SUN)
    half_chord = np.sqrt(1 - (semi_major * np.sin(phase)) ** 2)
    return [float(semi_major * np.cos(phase) + side * half_chord) for side in (-1, 1)]


def _plain(value: float) -> Quantity:
    return Quantity(value, None, "")
