"""Simulating a campaign from the archive's orbits: in memory, or as stored observations."""

import hashlib
import io
import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from sqlalchemy import Connection, Engine, select

from archive.base.designations import sort_key
from archive.base.errors import FrametieError, name_some
from archive.base.record import Record
from archive.base.selection import Query
from archive.db.bulk import among
from archive.ingest.loading import ingest_reading
from archive.reference.bodies import bodies_of
from archive.schema.observations import observation
from solver.estimation.estimator import Solution
from solver.estimation.model import Model
from solver.estimation.remarks import remarks
from solver.runs.prepare.loading import load_plan, starting_orbits, station_place
from solver.runs.prepare.model import complete, make_model
from solver.runs.prepare.observations import load_observations
from solver.runs.prepare.snapshot import freeze
from solver.simulation.observing import Target, exact_records
from solver.simulation.summary import Summary, summarise
from solver.simulation.trials import Experiment, predict, realisation, run_trials
from solver.spec.campaign import Campaign, GaiaSeries
from solver.spec.definition import Spec


@dataclass(frozen=True)
class Layout:
    """A campaign as a solve would load it."""

    experiment: Experiment
    records: dict[int, Record]  # by `Observations.id`, at the places that the orbits alone give
    sizeless: list[str]  # the bodies whose diameter is unknown
    warnings: list[str]


def campaign_of(spec: Spec) -> Campaign:
    if spec.campaign is None:
        raise FrametieError(
            f"{spec.name} has no [campaign] to simulate; "
            "`frametie presets simulated/demo` shows a spec that has."
        )
    return spec.campaign


def simulate(
    engine: Engine, spec: Spec, trials: int = 0, progress: Callable[[str], object] = lambda _: None
) -> tuple[Summary, list[str]]:
    """A campaign's predicted errors and the statistics of its trials, with any warnings."""
    progress("Laying out the campaign")
    with engine.connect() as connection:
        spec, warnings = complete(connection, spec)
        layout = lay_out(connection, spec)
    experiment = layout.experiment

    def solutions() -> Iterator[Solution]:
        for done, each in enumerate(run_trials(experiment, trials, campaign_of(spec).seed), 1):
            progress(f"Trial {done:,} of {trials:,}")
            yield each

    prediction = predict(experiment)
    warnings += [*layout.warnings, *remarks(experiment.model, layout.sizeless, prediction)]
    return summarise(experiment, prediction, solutions()), warnings


def simulate_into_archive(connection: Connection, spec: Spec) -> Query:
    """Store the first trial of a completed spec's campaign, and return the query that selects it.

    The same campaign with the same seed is stored once. It is stored whole, whatever the dataset
    leaves out: or the observations that stay would draw other errors.
    """
    layout = lay_out(connection, spec.replace(dataset=Query()))
    records = [
        replace(layout.records[id], ra_deg=ra_deg, dec_deg=dec_deg)
        for batch in realisation(layout.experiment, campaign_of(spec).seed)
        for id, ra_deg, dec_deg in zip(
            batch.id.tolist(), *np.degrees([batch.ra, batch.dec]).tolist(), strict=True
        )
    ]
    return _store(connection, spec, records)


def lay_out(connection: Connection, spec: Spec) -> Layout:
    """The campaign of a completed spec, in memory. The archive is left as it was.

    Only SQL can say what a `where` selects. So the observations are stored, frozen and loaded as
    real ones are, and that is then rolled back.
    """
    campaign = campaign_of(spec)
    model, targets = _targets(connection, spec)
    if not (records := exact_records(model, campaign, targets)):
        raise FrametieError(
            f"The campaign of {spec.name} makes no observation: "
            "its bodies are too faint, or out of view on its dates."
        )
    with connection.begin_nested() as scratch:
        snapshot_id = freeze(connection, spec.replace(dataset=_store(connection, spec, records)))
        plan = load_plan(connection, snapshot_id)
        exact = [load_observations(connection, spec, snapshot_id, b) for b in plan.batches]
        loaded = among(observation.c.id, [id for batch in exact for id in batch.id.tolist()])
        lines = connection.execute(select(*observation.c["id", "line"]).where(loaded)).all()
        scratch.rollback()

    orbits = [model.system.move(bodies.orbits, model.epoch) for bodies in plan.batches]
    wanted = {body for target in targets for body in target.orbits.bodies}
    unseen = sorted(wanted.difference(*(batch.bodies for batch in exact)), key=sort_key)
    return Layout(
        Experiment.of(model, campaign.truth, exact, orbits),
        {id: records[line - 1] for id, line in lines},
        plan.sizeless,
        [f"The campaign has no observation of {name_some(unseen)}."] if unseen else [],
    )


def _targets(connection: Connection, spec: Spec) -> tuple[Model, list[Target]]:
    campaign = campaign_of(spec)
    observed = [bodies_of(connection, series.bodies) for series in campaign.series]
    needed = {body for bodies in observed for body in bodies}.union(spec.dynamics.asteroids or ())
    bodies = starting_orbits(connection, sorted(needed))
    model = make_model(connection, spec, bodies, *campaign.span)

    targets = []
    for series, names in zip(campaign.series, observed, strict=True):
        chosen = bodies.take(names)
        orbits = model.system.move(chosen.orbits, model.epoch)
        in_space = isinstance(series, GaiaSeries)
        place = np.zeros(3) if in_space else station_place(connection, series.station)
        targets.append(Target(series, orbits, chosen.h_mag, place))
    return model, targets


def _store(connection: Connection, spec: Spec, records: Sequence[Record]) -> Query:
    digest = hashlib.sha256(repr(records).encode()).hexdigest()
    description = {
        "simulated": True,
        "records_sha256": digest,
        "campaign": campaign_of(spec).model_dump(mode="json"),
    }
    content = io.BytesIO(json.dumps(description, indent=1).encode())
    name = Path(f"simulated-{digest[:12]}.json")
    stored = ingest_reading(connection, content, name, "simulation", iter(records), simulated=True)
    return spec.dataset.replace(sources=[stored.name], simulated="only")
