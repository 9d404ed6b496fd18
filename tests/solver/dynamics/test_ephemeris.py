import json
import shutil

import numpy as np
import pytest
from jplephem.daf import DAF
from jplephem.excerpter import write_excerpt
from jplephem.spk import SPK

from archive.base.errors import FrametieError
from archive.base.units import AU_KM, J2000_JD
from archive.formats.kernels import INSTALLED, describe_kernel
from solver.dynamics.ephemeris import EARTH, MOON, Ephemeris
from solver.dynamics.system import SolarSystem
from tests.samples import ephemeris

CONSTANTS = INSTALLED["de200"].with_suffix(".constants.json")


@pytest.mark.parametrize("name", ["de200", "de440"])
def test_the_earth_against_jplephem(name):
    times = np.linspace(-14000, 10000, 1001)
    ours = SolarSystem(ephemeris(name), times[0], times[-1]).states_of(EARTH, times) * AU_KM
    with SPK.open(INSTALLED[name]) as spk:
        theirs = sum(
            np.vstack(spk[k].compute_and_differentiate(J2000_JD, times)) for k in [(0, 3), (3, 399)]
        )
    assert np.abs(ours - theirs.T).max() < 1e-4  # km, and km/day


def test_each_ephemeris_has_its_own_constants():
    de200, de440 = ephemeris("de200"), ephemeris("de440")
    assert list(de200.asteroid_gm) == ["1", "2", "4", "7", "324"]
    assert de200.gm[EARTH] / de200.gm[MOON] == pytest.approx(81.300587, rel=1e-12)
    assert de200.gm[0] == pytest.approx(
        0.01720209895**2 * (149597870.66 / AU_KM) ** 3, rel=1e-14, abs=0
    )
    assert de440.gm[MOON] == pytest.approx(1.0931894624024351e-11, rel=1e-12, abs=0)
    assert de440.asteroid_gm["1"] == 1.3964518123081070e-13
    assert "8001" not in de440.asteroid_gm  # Eris's mass, under a stand-in number


def excerpt(path, name, first_jd, last_jd):
    with SPK.open(INSTALLED[name]) as spk, path.open("w+b") as file:
        write_excerpt(spk, file, first_jd, last_jd, list(spk.daf.summaries()))
    return path


def spliced(folder, second_from_jd):
    """DE200 until 1969, and then DE440, so that the segment in use can be told."""
    first = excerpt(folder / "first.bsp", "de200", 2439000.5, 2440400.5)
    second = excerpt(folder / "second.bsp", "de440", second_from_jd, 2442000.5)
    with first.open("r+b") as file, SPK.open(second) as later:
        daf = DAF(file)
        for name, values in later.daf.summaries():
            daf.add_array(name, values, later.daf.read_array(values[-2], values[-1]))
    return first


def test_the_segment_is_chosen_by_date(tmp_path):
    kernel = describe_kernel("spliced", spliced(tmp_path, 2440400.5), CONSTANTS)
    system = SolarSystem(Ephemeris(kernel), -12000.0, -10000.0)
    for name, time in [("de200", -11500.0), ("de440", -10500.0)]:
        whole, times = SolarSystem(ephemeris(name), -12000.0, -10000.0), np.array([time])
        assert system.states_of(EARTH, times) == pytest.approx(
            whole.states_of(EARTH, times), abs=1e-13
        )


def test_a_gap_between_segments_is_refused(tmp_path):
    with pytest.raises(FrametieError, match="has a gap"):
        describe_kernel("spliced", spliced(tmp_path, 2441000.5), CONSTANTS)


def test_a_kernel_that_changed_on_disk_is_refused(tmp_path):
    path = excerpt(tmp_path / "own.bsp", "de200", 2439000.5, 2440400.5)
    kernel = describe_kernel("own", path, CONSTANTS)
    excerpt(path, "de440", 2439000.5, 2440400.5)
    with pytest.raises(FrametieError, match="has changed since it was registered"):
        Ephemeris(kernel)


def test_bad_kernels_and_constants_are_named(tmp_path):
    path = shutil.copy(INSTALLED["de200"], tmp_path / "own.bsp")
    with pytest.raises(FrametieError, match=r"lacks the constants AU.*--constants"):
        describe_kernel("own", path)
    (tmp_path / "own.constants.json").write_text(json.dumps([1, 2]))
    with pytest.raises(FrametieError, match="not a JSON object"):
        describe_kernel("own", path)
    path.write_bytes(path.read_bytes()[:3_000_000])
    with pytest.raises(FrametieError, match="cut short"):
        describe_kernel("own", path, CONSTANTS)
    with pytest.raises(FrametieError, match="not an SPK kernel"):
        describe_kernel("own", CONSTANTS)
