"""The spec with which `frametie fit` determines orbits, and nothing else."""

from collections.abc import Sequence

import numpy as np
from sqlalchemy import Connection, func, select

from archive.base.designations import sort_key
from archive.base.errors import FrametieError, name_some
from archive.base.selection import Query
from archive.base.timescales import tt_days
from archive.base.units import J2000_JD
from archive.query.conditions import query_condition
from archive.reference.bodies import bodies_of
from archive.schema.observations import observation
from archive.schema.reference import bias_table, designation
from solver.spec.definition import Spec

MOST_NAMED = 4


def orbit_spec(
    connection: Connection, query: Query, yarkovsky: bool, epoch_jd: float | None
) -> Spec:
    """For the bodies of a query.

    Each observation has its own error, or else a cautious default. An epoch without an error is
    given one of a second, which matters for a body that moves fast. Positions are debiased if the
    archive has a table of biases.
    """
    bodies = sorted(set(bodies_of(connection, query.bodies)), key=sort_key)
    middle = func.percentile_disc(0.5).within_group(observation.c.tt)
    middles = select(designation.c.body, middle).join_from(observation, designation)
    usable = query_condition(connection, query) & observation.c.caveat.is_(None)
    seen = dict(connection.execute(middles.where(usable).group_by(designation.c.body)).all())
    if not seen:
        raise FrametieError(
            f"The selection holds no observation of {name_some(bodies)}. "
            "Load some with `frametie ingest` or `frametie fetch`."
        )

    biases = connection.scalar(select(bias_table.c.name).order_by(bias_table.c.id.desc()).limit(1))
    spec = {
        "name": f"fit/{_called(bodies)}",
        "description": "Orbits alone" + ", with the Yarkovsky effect" * yarkovsky,
        "dataset": query,
        "radar": True,
        "dynamics": {"relativity": "planets", "earth_j2": True},
        "orbits": {"find": True, "damp": True},
        "frame": {
            "rotation": False,
            "spin": False,
            "epoch_jd": epoch_jd or _epoch(list(seen.values())),
        },
        "nongravitational": {"a2": "all"} if yarkovsky else None,
        "noise": {"errors": "supplied", "timing_s": 1, "consortia": "mean", "shrink_errors": False},
        "rejection": {"method": "chi2", "sigmas": 3},
        **({"corrections": [{"biases": biases}]} if biases else {}),
    }
    return Spec.from_mapping(spec, "the fit")


def _called(bodies: Sequence[str]) -> str:
    named = "+".join(body.replace(" ", "") for body in bodies)
    return named if len(bodies) <= MOST_NAMED else f"{len(bodies)}-bodies"


def _epoch(middles: Sequence[object]) -> float:
    """The midnight nearest to the middle observation of the middle body."""
    days = np.sort(tt_days(np.array(middles, "datetime64[us]")))[len(middles) // 2]
    return J2000_JD + float(np.floor(days)) + 0.5
