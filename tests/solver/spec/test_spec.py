import numpy as np
import pytest

from archive.base.errors import FrametieError
from archive.base.units import Quantity
from solver.results.ties import Tie
from solver.spec.definition import load_spec, presets
from solver.spec.stored import STORED_SPEC


@pytest.mark.parametrize("name", presets())
def test_a_preset_survives_being_stored(name):
    spec = load_spec(name)
    assert STORED_SPEC.read(STORED_SPEC.write(spec), "stored") == spec


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (
            ["[dataset]", "station = '089'"],
            r"line 2: dataset: unknown key 'station'; did you mean 'stations'",
        ),
        (["", "[rejection]", "sigmas = 'many'"], r"line 3: rejection.sigmas: .*number.*'many'"),
        (["[dataset]", "since = '3/4/1961'"], r"line 2: dataset.since: '3/4/1961' is not a date"),
        (
            ["[dataset]", "bodies = [0]"],
            r"line 2: dataset.bodies: 0 is not a minor planet's number",
        ),
        (["[[weights]]", "weight = nan"], r"line 2: weights.weight"),
        (["[phase]", "fit = [1]", "fixed = { 1 = 0.5 }"], "both fitted and fixed"),
        (["[phase]", "fixed = { 1 = 0.5, 0001 = 0.6 }"], "1 and 0001 are the same body"),
        (["[dataset", "since = 1961"], r"not valid TOML.*line 1"),
    ],
)
def test_a_fault_is_named_with_its_line(write, lines, message):
    with pytest.raises(FrametieError, match=rf"mine.toml.*{message}"):
        load_spec(write("mine.toml", *lines))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_spec_saved_on_windows(tmp_path, encoding):
    path = tmp_path / "mine.toml"
    path.write_bytes("[dataset]\r\nstations = 89\r\nsince = 1961-03-04\r\n".encode(encoding))
    spec = load_spec(path)
    assert (spec.name, spec.dataset.stations, spec.dataset.since) == (
        "mine",
        ("089",),
        "1961-03-04",
    )


def test_a_tie_moves_with_its_whole_covariance():
    names = [f"{kind}_{axis}" for kind in ("eps", "omega") for axis in "xyz"]
    covariance = np.diag([4.0, 4, 4, 1, 1, 1])
    covariance[0, 3] = covariance[3, 0] = -1.5
    tie = Tie.of("x", 2451545.0, dict.fromkeys(names, Quantity(1.0, None, "")), covariance)
    moved = tie.at(2451545.0 + 2 * 365.25).parameters
    assert moved["eps_x"][:2] == pytest.approx((3.0, np.sqrt(4 - 2 * 2 * 1.5 + 4)))
    assert moved["eps_y"].sigma == pytest.approx(np.sqrt(8))
