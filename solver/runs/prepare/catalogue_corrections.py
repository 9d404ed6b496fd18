"""A spec's corrections, made definite with the archive's frames and tables of biases."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from sqlalchemy import Connection, exists, func, select

from archive.base.errors import FrametieError
from archive.base.selection import Selection
from archive.db.bulk import among
from archive.query.conditions import condition
from archive.reference.biases import LEFT_ALONE, BiasTable, biases_mas, get_biases
from archive.reference.frames import members_of_frames, reread_series
from archive.schema.observations import observation
from archive.schema.reference import ROTATION_COLUMNS, frame
from solver.observing.observations import Observations
from solver.parameters.catalogue_corrections import CatalogueCorrection, KnownRotation
from solver.spec.definition import Spec

BY_CATALOGUE = "catalogue"


def complete_corrections(
    connection: Connection, corrections: Sequence[CatalogueCorrection]
) -> list[CatalogueCorrection]:
    """Each with its rotation written out. Completing them again changes nothing."""
    return [each for correction in corrections for each in _definite(connection, correction)]


def _definite(
    connection: Connection, correction: CatalogueCorrection
) -> Iterator[CatalogueCorrection]:
    if correction.biases is not None:
        yield from _debiasing(connection, correction, get_biases(connection, correction.biases))
    elif correction.rotation is not None:
        yield correction
    elif correction.frame == BY_CATALOGUE:
        for name, members in members_of_frames(connection).items():
            yield from _definite(
                connection, CatalogueCorrection(frame=name, where=correction.where & members)
            )
    else:
        rotation = _stored_rotation(connection, correction.frame or "")
        yield correction.replace(
            rotation=rotation, where=correction.where & Selection(converted=False)
        )


def _debiasing(
    connection: Connection, correction: CatalogueCorrection, table: BiasTable
) -> Iterator[CatalogueCorrection]:
    """A series that we read as another catalogue than its flag says gets that one's biases."""
    if correction.read_as:
        if correction.read_as.lower() not in map(str.lower, table.catalogues):
            raise FrametieError(f"The table of biases {table.name} has no {correction.read_as}.")
        yield correction
        return
    if not (debiased := [name for name in table.catalogues if name not in LEFT_ALONE]):
        raise FrametieError(f"The table of biases {table.name} has no catalogue that is debiased.")
    readings = reread_series(connection)
    as_flagged = Selection(catalogues=debiased, exclude=[series for series, _ in readings])
    for series, reading in readings:
        where = correction.where & series
        is_there = connection.scalar(select(exists().where(condition(connection, where))))
        if is_there and reading.read_as in debiased:
            yield correction.replace(where=where, read_as=reading.read_as)
    yield correction.replace(where=correction.where & as_flagged)


def _stored_rotation(connection: Connection, name: str) -> KnownRotation:
    known = {row["name"]: row for row in connection.execute(select(frame)).mappings()}
    if name not in known:
        raise FrametieError(
            f"The archive has no rotation for the frame {name!r}; it has {', '.join(known)}."
        )
    values = [known[name][column] for column in ROTATION_COLUMNS]
    return KnownRotation(
        epoch_jd=known[name]["epoch_jd"], eps_mas=values[:3], omega_mas_yr=values[3:]
    )


def with_biases(connection: Connection, spec: Spec, observations: Observations) -> Observations:
    bias = observations.bias.copy()
    for correction in spec.exclusive_corrections():
        rows = np.flatnonzero(observations.selected(correction.where))
        if correction.biases is None or not len(rows):
            continue
        table, chosen = get_biases(connection, correction.biases), observations.take(rows)
        names = select(observation.c.id, func.lower(correction.read_as or observation.c.catalogue))
        name_of = dict(
            connection.execute(names.where(among(observation.c.id, chosen.id.tolist()))).all()
        )
        column_of = {name.lower(): i for i, name in enumerate(table.catalogues)}
        columns = np.array([column_of[name_of[each]] for each in chosen.id.tolist()])
        bias[rows] = biases_mas(connection, table, columns, chosen.ra, chosen.dec, chosen.time)
    return replace(observations, bias=bias)
