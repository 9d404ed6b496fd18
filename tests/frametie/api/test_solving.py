"""Solving, previewing, simulating and reproducing, from Python and by command."""

import pytest

from archive.base.units import Quantity
from frametie import Archive, FrametieError, Spec
from solver.reproduce import inertial
from solver.reproduce.report import Row, Section
from tests.jobs import SIMULATED


def test_set_gives_the_run_of_an_edited_spec(archive, cli, write):
    spec = Spec(SIMULATED)
    path = write("small.toml", spec.to_toml())
    typed = cli("solve", path, "--set", "frame.spin=true", "--set", "fixed.omega_z=2", "--json")
    spec["frame.spin"], spec["fixed.omega_z"] = True, 2
    run = archive.solve(spec.to_dict())
    assert list(run.parameters) == ["eps_x", "eps_y", "eps_z", "omega_x", "omega_y"]
    assert typed["parameters"]["omega_x"]["value"] == run.parameters["omega_x"].value
    assert Spec(run)["fixed"] == {"omega_z": 2}


def test_set_reaches_the_queue(archive, cli):
    cli("solve", "simulated/demo", "--set", "name=later", "--queue")
    assert [job.name for job in archive.jobs.list()] == ["later"]


@pytest.mark.any_edition
def test_the_preview_counts_what_the_solve_touches(real):
    spec = {
        "name": "previewed",
        "dataset": {"bodies": [2], "since": 1985, "until": 1999, "kinds": "position"},
        "corrections": [{"frame": "catalogue"}],
        "frames": [{"name": "at", "each": "station", "least_observations": 100, "prior_mas": 99}],
        "dynamics": {"asteroids": []},
        "max_iterations": 1,
    }
    with Archive(real.url) as archive:
        counts, run = archive.preview(spec), archive.solve(spec)
    assert (counts.observations, counts.applied) == (run.observations, run.applied)
    rotated = sum(n for what, n in counts.applied if what.startswith("rotation"))
    assert 0 < rotated < counts.observations


def test_a_simulation_as_a_table(archive):
    simulation = archive.simulate(Spec(SIMULATED))
    assert simulation.table()["truth"].tolist() == pytest.approx([40, 0, 0])
    assert "SIMULATED" in simulation._repr_html_()
    with pytest.raises(FrametieError, match="two trials"):
        archive.simulate(Spec(SIMULATED), trials=1)


def test_a_report_is_stored_and_tabled(archive, monkeypatch):
    rows = [
        Row("I", "eps_x", Quantity(1, 3, "mas"), Quantity(16, 4, "mas"), "simulated"),
        Row("II", "eps_x", Quantity(1, None, "mas"), None, "missing"),
    ]
    monkeypatch.setattr(inertial, "sections", lambda *_: [Section("Table 1", rows)])
    archive.reproduce("inertial")
    table = archive.reproduced().table()
    assert table["difference_sigmas"].tolist() == [3, None]
    assert table["disagrees"].tolist() == [True, False]
    assert not len(archive.reproduced("morando").table())
