"""The samples that tests/make_sample.py wrote keep their radar, plates, sweeps and retirements."""

import json
from pathlib import Path

import pytest

import frametie
from tests.make_sample import BODY, PLATE, RELEASED, count_rows

FOLDERS = sorted(path.parent for path in RELEASED.glob("*/rows.json"))


def stored(folder: Path, name: str):
    return json.loads((folder / f"{name}.json").read_text("utf-8"))


@pytest.fixture(scope="module", params=FOLDERS, ids=lambda folder: folder.name)
def folder(request):
    return request.param


@pytest.fixture(scope="module")
def restored(folder, new_url):
    with frametie.Archive(url := new_url()) as archive:
        archive.restore(folder / "archive.backup", progress=False)
        now = count_rows(url)
        # A later release may bring more reference data.
        assert [name for name, then in stored(folder, "rows").items() if now[name] < then] == []
        yield archive


def assert_repeats(archive, name, folder):
    then, again = stored(folder, "orbit"), archive.repeat(name, progress=False)
    assert (again.observations, again.equations) == (then["observations"], then["equations"])
    assert again.sigma0_mas == pytest.approx(then["sigma0_mas"], rel=1e-3)
    assert len(archive.radar_residuals(again)) == 2
    (before,), (after,) = archive.elements(name), archive.elements(again)
    assert after["a2"] == pytest.approx(before["a2"], abs=before["sigma_a2"] / 100)


def test_an_orbit_from_no_start_repeats_with_its_radar(restored, folder):
    assert restored.count(bodies=[BODY], kinds=["delay", "doppler"]) == 2
    assert_repeats(restored, "orbit@1", folder)


def test_so_does_its_bundle(archive, folder):
    archive.import_bundle(folder / "orbit.run", progress=False)
    assert_repeats(archive, "imported/orbit@1", folder)


def test_a_scanned_plate_keeps_its_sightings_and_identifications(restored, folder):
    rows = stored(folder, "rows")
    assert len(restored.plates.sightings()) == rows["sighting"]
    # Each identified trail was measured again, and is a row that the scan's own list lacks.
    assert len(restored.plates.detections(PLATE)) == rows["detection"] - rows["identification"]
    identified = restored.count(plates=[PLATE], simulated="only")
    assert restored.plates.reduce(PLATE, catalogue="stars", model="6").counts["reduced"] == 1
    assert restored.count(plates=[PLATE], simulated="only") == identified > 0


def test_what_was_retired_or_superseded_stays_so(restored):
    with pytest.raises(frametie.FrametieError, match="retired"):
        restored.plates.reduce("simulated-example", catalogue="mistaken")
    assert restored.starting_orbits.history("1990 YZ98")["reason"].tolist() == ["invented"]
    assert restored.observations(datasets=["trailed"])["jd_tt"].tolist() == pytest.approx(
        [2442476.25 + 46.184 / 86400], abs=1e-7
    )


def test_sweeps_are_shown_and_finished(restored):
    assert len(restored.sweeps.get(1).runs) == 2
    assert restored.sweeps.get(2).is_open
    restored.jobs.work(until_idle=True)
    assert len(restored.sweeps.get(2).runs) == 1
