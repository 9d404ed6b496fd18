"""Simulating a campaign from the archive's orbits, and storing it as simulated observations."""

import hashlib
import io
import json
from pathlib import Path

from sqlalchemy import Connection

from archive.bodies import bodies_of
from archive.ingest import ingest_reading
from archive.query import Query
from solver.runs.loading import starting_orbits, station_place
from solver.runs.preparing import make_model
from solver.simulation.observing import Target, observe
from solver.spec import Spec


def simulate_into_archive(connection: Connection, spec: Spec) -> Query:
    """Store the campaign of a completed spec, and return the query that selects it.

    The same campaign with the same seed is stored once.
    """
    campaign = spec.campaign
    assert campaign is not None
    observed = [bodies_of(connection, series.bodies) for series in campaign.series]
    needed = {body for bodies in observed for body in bodies}.union(spec.dynamics.asteroids or ())
    bodies = starting_orbits(connection, sorted(needed))
    model = make_model(connection, spec, bodies, *campaign.span)

    targets = []
    for series, names in zip(campaign.series, observed, strict=True):
        chosen = bodies.take(names)
        orbits = model.system.move(chosen.orbits, model.epoch)
        place = station_place(connection, series.station)
        targets.append(Target(series, orbits, chosen.diameter_km, chosen.h_mag, place))
    records = observe(model, campaign, targets)

    digest = hashlib.sha256(repr(records).encode()).hexdigest()
    description = {
        "simulated": True,
        "records_sha256": digest,
        "campaign": campaign.model_dump(mode="json"),
    }
    content = io.BytesIO(json.dumps(description, indent=1).encode())
    name = Path(f"simulated-{digest[:12]}.json")
    stored = ingest_reading(connection, content, name, "simulation", iter(records), simulated=True)
    return spec.dataset.replace(sources=[stored.name], simulated="only")
