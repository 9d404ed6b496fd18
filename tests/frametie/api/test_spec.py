"""Specs as files, presets, dicts and objects, and editing them by dotted keys."""

import json

import numpy as np
import pytest
from astropy import units

from frametie import FrametieError, Spec, presets
from solver.spec.definition import load_spec


@pytest.mark.parametrize("name", presets())
def test_a_preset_survives_being_written_and_edited(name):
    spec = Spec(name)
    assert Spec.from_toml(spec.to_toml()) == Spec(spec.to_dict()) == spec.edited({}) == spec


@pytest.mark.parametrize(
    ("setting", "value"),
    [
        ("dynamics.ephemeris=de440", "de440"),
        ('dynamics.ephemeris = "de405"', "de405"),
        ("dynamics.asteroids=[]", []),
        ("dynamics.asteroids=default", None),
        ("dynamics.masses.1=4.7e-10", 4.7e-10),
        ("frame.spin=false", False),
        ("phase.fit=4", ["4"]),
        ("phase.fit=[1, 2]", ["1", "2"]),
        ("phase.fit=[Ceres, Vesta]", ["Ceres", "Vesta"]),
        ("phase.others=shared", "shared"),
        ("dataset.stations=089", ["089"]),
        ("dataset.stations=089,248", ["089", "248"]),
        ("dataset.since=1990-03-04", "1990-03-04"),
        ("weights.0.weight=1e-3", 0.001),
        ("weights[0].where.until=1980", "1980"),
        ("weights.1.weight=2", 2.0),
        ("zero_points.delta_d.where.stations=024", ["024"]),
        ("separations.weight=3", 3.0),
        ("priors.eps_x=5", 5.0),
        ("description=1, 2 and 4; k = 0.7", "1, 2 and 4; k = 0.7"),
    ],
)
def test_a_setting_as_it_is_typed(setting, value):
    assert Spec("batrakov/table8-4").edited([setting])[setting.split("=")[0].strip()] == value


def test_a_table_in_one_setting():
    spec = Spec().edited(['weights=[{ weight = 0.5, where = { stations = ["089"] } }]'])
    assert spec.to_dict()["weights"] == [{"weight": 0.5, "where": {"stations": ["089"]}}]


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("phase.law", "not KEY=VALUE"),
        ("phase.law=", "not KEY=VALUE"),
        ("phase..law=none", "not a key"),
        ("phase.low=none", "did you mean 'law'"),
        ("phase.low=default", "no key phase.low"),
        ("dynamic.ephemeris=de440", "did you mean 'dynamics'"),
        ("phase.law.x=1", "law is a value"),
        ("weights.2.weight=1", "its items are 0"),
        ("weights.weight=1", "no item 'weight'"),
        ("weights.0.weight=heavy", "weights.weight: .*number"),
        ("phase.fit=1,,2", "empty item"),
        ("dataset={ bodies = [1 }", "not valid TOML"),
    ],
)
def test_a_wrong_setting(setting, cause):
    with pytest.raises(FrametieError, match=cause):
        Spec("batrakov/table8-4").edited([setting])


def test_a_refused_change_leaves_the_spec_as_it_was():
    spec = Spec()
    for key, value in (("rejection.sigmas", 1.5), ("priors.eps_x", 1 * units.arcsec), (1, 2)):
        with pytest.raises(FrametieError):
            spec[key] = value
    assert spec == Spec()
    with pytest.raises(FrametieError, match="did you mean 'ephemeris'"):
        spec["dynamics.ephemerid"]


def test_a_copy_is_its_own():
    first = Spec()
    second = Spec(first)
    second["frame.spin"] = False
    assert first["frame.spin"]


def test_numpy_and_dotted_keys_in_a_dict():
    given = {"phase": {"fit": np.arange(1, 3), "others": np.float32(0.5)}, "frame.spin": False}
    assert Spec(given) == Spec.from_toml("phase = {fit = [1, 2], others = 0.5}\nframe.spin = false")


def test_only_what_is_meant_is_public():
    public = [name for name in dir(Spec()) if not name.startswith("_")]
    assert public == ["edited", "excluding", "from_toml", "to_dict", "to_toml"]
    with pytest.raises(FrametieError, match="not int"):
        Spec(3)


def test_what_is_read_can_be_written_back():
    spec = Spec("batrakov/table8-4")
    whole = json.loads(json.dumps(load_spec("batrakov/table8-4").model_dump(mode="json")))
    assert spec.edited({key: spec[key] for key in whole}) == Spec(whole) == spec
    with pytest.raises(FrametieError, match="empty"):
        spec["dataset.bodies"] = []
