"""Ephemerides as their publishers ship them."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import skyfield_data
from jplephem.spk import SPK

from archive.base.units import AU_KM, J2000_JD
from frametie import FrametieError
from solver.dynamics.ephemeris import EARTH, MOON, Ephemeris
from solver.dynamics.system import SolarSystem
from tests.samples import ephemeris

DE421 = Path(skyfield_data.__file__).parent / "data" / "de421.bsp"
TIMES = np.array([-5000.3, -4990.0])


def header(constants):
    """In JPL's layout: ten names or three values to a line, and zeros to fill the last."""
    names = [f"  {name:6}" for name in constants]
    values = [f"{value:26.17E}".replace("E", "D") for value in [*constants.values(), 0, 0]]
    return [
        *("KSIZE= 2036    NCOEFF= 1018", "", "GROUP   1010", "", "A title", "", "GROUP   1040", ""),
        *(f"{len(names):6}", *("".join(names[i : i + 10]) for i in range(0, len(names), 10))),
        *("", "GROUP   1041", "", f"{len(names):6}"),
        *("".join(values[i : i + 3]) for i in range(0, len(names), 3)),
        *("", "GROUP   1050", "", "     3   171   231", "", "GROUP   1070"),
    ]


def test_de421_with_a_header_beside_it(archive, write, tmp_path, caplog):
    kernel = shutil.copy(DE421, tmp_path)
    with pytest.raises(FrametieError, match="JPL's header file"):
        archive.ephemerides.add(kernel)
    constants = ephemeris("de440").kernel.constants
    lines = header({"DENUM": 421, "X1": -0.36} | constants)
    write("header.421", *lines)
    assert archive.ephemerides.add(kernel).constants == constants
    assert not caplog.messages
    tie = archive.ephemerides.tie("de421", "de440", since=2000, until=2001)
    assert all(abs(tie.parameters[f"eps_{axis}"].value) < 1 for axis in "xyz")

    other = write("header.405", *header({"DENUM": 405} | constants))
    archive.ephemerides.add(kernel, name="mixed", constants=other)
    assert "is for DE405" in caplog.text
    with pytest.raises(FrametieError, match="as many names as values"):
        archive.ephemerides.add(kernel, name="cut", constants=write("cut", *lines[:-9]))


def test_inpop_has_its_earth_from_its_moon(archive, data):
    path = data / "ephemerides/inpop_sample.bsp"
    kernel = archive.ephemerides.add(path)
    de440 = ephemeris("de440")
    assert Ephemeris(kernel).gm[:-1] == pytest.approx(
        de440.gm[:-1], rel=2e-5, abs=0
    )  # all but Pluto
    assert kernel.asteroid_gm["4"] == pytest.approx(de440.asteroid_gm["4"], rel=0.02, abs=0)

    ours, jpls = (SolarSystem(each, -5010.0, -4980.0) for each in (Ephemeris(kernel), de440))
    earth, moon = (ours.states_of(body, TIMES)[:, :3] * AU_KM for body in (EARTH, MOON))
    with SPK.open(path) as spk:
        assert moon - earth == pytest.approx(spk[399, 301].compute(J2000_JD, TIMES)[:3].T, abs=1e-4)
    from_sun = [s.states_of(EARTH, TIMES) - s.states_of(0, TIMES) for s in (ours, jpls)]
    assert abs(np.subtract(*from_sun)[:, :3]).max() * AU_KM < 2  # the Moon moves it by 4,700 km


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("BODY10_GM = ( 1.327124420990D+11 )", "TDB"),
        ("AU = 1.495978707E11", "not in km"),
        ("BODY3_GM = ( four )", "BODY3_GM 'four' is not a number"),
        ("BODY10_GM = 1.32712440041D11", "lacks the constants EMRAT, GM1"),
    ],
)
def test_a_text_kernel_that_is_not_understood(archive, write, line, cause):
    constants = write("a.tpc", "KPL/PCK", "BODY1_GM = ( in prose )", r"\begindata", line)
    with pytest.raises(FrametieError, match=cause):
        archive.ephemerides.add(DE421, constants=constants)
