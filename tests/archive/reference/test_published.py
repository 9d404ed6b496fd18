"""Published results: the packaged transcriptions, and a user's own file."""

import math
from pathlib import Path

import pytest

from archive.base.errors import FrametieError
from archive.reference.published import (
    PACKAGED_FILES,
    get_published,
    list_published,
    load_packaged,
    load_published,
    read_published,
)

OWN = """
citation = "Doe 2030"
[[result]]
key = "doe2030"
label = "Doe"
location = "Table 1"
epoch_jd = 2451545
values.omega_z = { value = 0.1, sigma = 0.05, unit = "mas/yr" }
values.eps_x = { value = 1, unit = "mas" }
"""
SECOND = OWN[OWN.index("[[result]]") :]


@pytest.fixture
def connection(db):
    with db.engine.begin() as connection:
        yield connection


@pytest.fixture
def load(connection, tmp_path):
    def load(text, loader=load_published):
        (tmp_path / "doe.toml").write_text(text)
        return loader(connection, tmp_path / "doe.toml")

    return load


@pytest.fixture(scope="module")
def packaged(new_database):
    with new_database() as db, db.engine.begin() as connection:
        for path in PACKAGED_FILES:
            load_packaged(connection, path)
        return {result.key: result for result in list_published(connection)}


def test_every_variant_of_batrakov_is_packaged(packaged):
    variants = {6: 6, 7: 6, 8: 4, 9: 4}
    keys = {f"batrakov/table{t}-{v + 1}" for t, count in variants.items() for v in range(count)}
    assert keys <= set(packaged)


def test_table_8_agrees_with_batrakovs_abstract(packaged):
    result = packaged["batrakov/table8-4"]
    assert [value[:2] for value in result.values.values()][:6] == [
        *[(2.5, 1.3), (-12.7, 2.2), (1.4, 3.3)],
        *[(0.4, 0.3), (-0.7, 0.3), (-0.9, 0.6)],
    ]
    assert (result.bodies, result.equations, result.rejected) == (47, 7457, 113)


@pytest.mark.parametrize(("table", "consortium"), [(8, "ndac"), (9, "fast")])
def test_table_10_follows_from_tables_8_and_9(packaged, table, consortium):
    solved, moved = packaged[f"batrakov/table{table}-4"], packaged[f"batrakov/table10-{consortium}"]
    years = (moved.epoch_jd - solved.epoch_jd) / 365.25
    for axis in "xyz":
        eps, omega = solved.values[f"eps_{axis}"], solved.values[f"omega_{axis}"]
        expected = (eps.value + omega.value * years, math.hypot(eps.sigma, omega.sigma * years))
        assert moved.values[f"eps_{axis}"][:2] == pytest.approx(expected, abs=0.06)  # mas


def test_only_a_fitted_k_n_is_a_value(packaged):
    assert [key for key in packaged if "k_n" in packaged[key].values] == ["batrakov/table6-6"]


def test_folkner_can_be_compared_and_yao_cannot(packaged):
    assert packaged["folkner1994"].values["eps_y"] == (-12, 3, "mas")
    assert packaged["folkner1994"].verified
    assert not packaged["yao2025"].verified


def test_no_key_is_packaged_twice():
    keys = [result.key for path in PACKAGED_FILES for result in read_published(path)]
    assert len(keys) == len(set(keys))


def test_table_1_adds_up_to_its_totals(packaged):
    rows = [result.values for key, result in packaged.items() if "batrakov/table1-" in key]
    totals = [sum(row[name].value for row in rows) for name in ("observations", "oppositions")]
    assert totals == [2329, 232]


def test_equation_12_follows_from_table_3(packaged):
    """They differ in their epochs, and slightly by the phase correction."""
    early, late = packaged["batrakov/table3-actrc"], packaged["batrakov/eq12"]
    years = (late.epoch_jd - early.epoch_jd) / 365.25
    moved = early.values["eps_x"].value + years * early.values["omega_x"].value
    assert late.values["eps_x"].value == pytest.approx(moved, abs=1.5)


def test_arcseconds_a_century_are_converted(packaged):
    assert packaged["batrakov/eq10"].values["omega_x"] == (2.36, 0.62, "mas/yr")  # 0.236″/cy


def test_the_documented_example_is_added_and_shown(cli, write):
    page = (Path(__file__).parents[3] / "docs/guides/published.md").read_text("utf-8")
    example = write("example.toml", page.split("```toml")[1].split("```")[0])
    assert cli("published", "add", example, "--json") == {"added": ["doe2030"]}
    shown = cli("published", "show", "doe2030", "--json")
    assert shown["values"]["mass_4"] == {"value": 1.3e-10, "sigma": None, "unit": "solar masses"}
    assert shown in cli("published", "list", "--json")["results"]
    assert "σ₀: 15 mas" in cli("published", "show", "doe2030").out
    assert "Did you mean doe2030?" in cli("published", "show", "Doe203", status=1).err


def test_a_later_release_corrects_a_packaged_result(connection, load):
    load(OWN, load_packaged)
    load(OWN.replace("eps_x", "eps_y").replace("Table 1", "Table 2"), load_packaged)
    result = get_published(connection, "doe2030")
    assert (result.location, list(result.values)) == ("Table 2", ["omega_z", "eps_y"])
    with pytest.raises(FrametieError, match="never changes"):
        load(OWN)


def test_a_later_release_leaves_a_users_result(connection, load, caplog):
    load(OWN)
    load(OWN.replace("Table 1", "Table 2"), load_packaged)
    assert get_published(connection, "doe2030").location == "Table 1"
    assert "keeps the one that was added" in caplog.text


def test_a_result_comes_back_as_written(connection, load):
    assert get_published(connection, "doe2030") is None
    assert load(OWN) == ["doe2030"]
    result = get_published(connection, "doe2030")
    assert (result.citation, result.epoch_jd, result.bodies) == ("Doe 2030", 2451545.0, None)
    assert list(result.values.items()) == [
        ("omega_z", (0.1, 0.05, "mas/yr")),
        ("eps_x", (1.0, None, "mas")),
    ]


def test_an_identical_result_is_accepted(load):
    load(OWN)
    assert load(OWN) == []
    assert load(OWN + SECOND.replace("doe2030", "doe2031")) == ["doe2031"]


def test_a_different_result_is_refused_with_its_whole_file(connection, load):
    load(OWN)
    with pytest.raises(FrametieError, match="doe2030, and it differs in values"):
        load(OWN.replace("doe2030", "doe2031") + SECOND.replace("0.05", "0.06"))
    assert get_published(connection, "doe2031") is None


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ('"Doe"', "Doe", r"doe.toml is not valid TOML.*line 5"),
        ("[[result]]", "[result]", r"has no \[\[result\]\]"),
        ("label", "lable", "result 1, line 5: unknown key 'lable'; did you mean 'label'"),
        ("2451545", "2000.0", "epoch_jd"),
        ("0.05", "-0.05", "values.omega_z.sigma"),
        ("value = 1,", "value = nan,", "values.eps_x.value"),
        ('"mas/yr"', '"arcsec/cy"', 'omega_z must have unit = "mas/yr"'),
        ("eps_x", "delta_a_rate", 'delta_a_rate must have unit = "mas/yr"'),
        (SECOND, SECOND + SECOND.replace("0.05", "0"), "result 2, line 15: values.omega_z.sigma"),
        (SECOND, SECOND * 2, "doe2030 is used twice"),
    ],
)
def test_a_fault_is_named(write, right, wrong, message):
    with pytest.raises(FrametieError, match=message):
        read_published(write("doe.toml", OWN.replace(right, wrong)))


def test_a_missing_file_is_named(connection, tmp_path):
    with pytest.raises(FrametieError, match=r"Cannot read .*absent\.toml"):
        load_published(connection, tmp_path / "absent.toml")
