"""Selections and specs that would silently mean something else: empty, misspelt or garbled."""

import numpy as np
import pytest

import frametie
from frametie import FrametieError, Spec
from solver.runs.prepare.unmatched import unmatched
from solver.spec import definition
from tests.samples import obs80

LISTS = ["bodies", "stations", "ids", "consortia", "sources", "flags", "datasets", "any_of"]


@pytest.fixture
def flagged(archive, write):
    archive.load(write("a.obs", obs80(catalogue="V"), obs80("00002")))
    archive.curate.flag("trailed", reason="wind", bodies=1)
    archive.curate.flag("night1", reason="first", bodies=1)
    return archive


def test_an_empty_list_is_refused_in_any_form(archive):
    for empty in ([], (), set(), np.array([], int), range(0), iter([])):
        with pytest.raises(FrametieError, match="ids: the list is empty"):
            archive.observations(ids=empty)
    calls = [
        lambda: archive.curate.withdraw(reason="none found", bodies=1, ids=[]),
        lambda: archive.datasets.save("some", since=1961, exclude=[{"stations": []}]),
        lambda: archive.starting_orbits.get([]),
        lambda: archive.fetch([]),
        lambda: archive.plates.reduce([], catalogue="any"),
    ]
    for call in calls:
        with pytest.raises(FrametieError, match="is empty"):
            call()


@pytest.mark.parametrize("key", LISTS)
def test_an_empty_list_is_refused_in_a_spec(key, write):
    path = write("a.toml", "[[corrections]]", 'frame = "FK5"', f"where.{key} = []")
    with pytest.raises(FrametieError, match=f"line 3: corrections.where.{key}: the list is empty"):
        Spec(path)
    with pytest.raises(FrametieError, match="is empty"):
        Spec({"dataset": {key: []}})
    with pytest.raises(FrametieError, match="is empty"):
        Spec("modern/de200").edited([f"dataset.{key}=[]"])


def test_no_bodies_for_priors_is_not_all_of_them():
    with pytest.raises(FrametieError, match="bodies: the list is empty"):
        Spec({"orbits": {"priors": {"bodies": []}}})


def test_a_list_that_selects_nothing_else_may_be_empty():
    spec = Spec({"dataset": {"exclude": []}, "dynamics": {"asteroids": []}, "phase": {"fit": []}})
    assert spec.edited({"name": "edited"})["dynamics.asteroids"] == []


def test_arrays_and_sets_are_lists(flagged):
    ids = flagged.observations()["id"]
    assert flagged.count(ids=ids) == flagged.count(ids=set(ids.tolist())) == 2
    assert flagged.count(ids=ids[0]) == 1


@pytest.mark.parametrize(
    ("selection", "hint"),
    [
        ({"consortia": "NDCA"}, "NDAC"),
        ({"consortia": "Tycho"}, "TDAC"),
        ({"techniques": "fotographic"}, "did you mean 'photographic'"),
        ({"exclude": {"flags": "trialed"}}, "did you mean 'trailed'"),
        ({"catalogues": "Gaia DR2"}, "did you mean 'Gaia2'"),
    ],
)
def test_a_slip_is_refused(flagged, connection, selection, hint):
    with pytest.raises(FrametieError, match=hint):
        flagged.count(**selection)
    with pytest.raises(FrametieError, match=hint):
        flagged.datasets.save("slip", **selection)
    with pytest.raises(FrametieError, match=hint):
        flagged.solve({"weights": [{"weight": 0.5, "where": selection}]})


def test_a_flag_that_is_yet_to_be_given_gets_one_warning(flagged, caplog):
    assert flagged.count(exclude={"flags": ["night2", "moonlit"]}) == 2
    assert caplog.messages == [
        "There is no flag 'night2'; did you mean 'night1'?",
        "There is no flag 'moonlit'; there are night1, trailed.",
    ]


def test_a_run_is_told_what_its_spec_names_in_vain(flagged, connection):
    def warnings(**given):
        return unmatched(connection, definition.Spec(name="x", **given))

    with pytest.raises(FrametieError, match="did you mean 'folkner1994'"):
        warnings(compare_with="folkner94")
    assert "no published result 'ours'" in warnings(compare_with=["ours", "folkner1994"])[0]
    parts = [{"consortia": "TDAC"}, {"bodies": [1, "Juno", 4], "stations": ["089", "568"]}]
    assert warnings(dataset={"any_of": parts}) == [
        'Nothing is selected by the dataset\'s part { consortia = ["TDAC"] }.',
        "Nothing is selected by the dataset's stations 568.",
        "Nothing is selected by the dataset's bodies 3, 4.",
    ]
    assert warnings(dataset={"bodies": [1, 2], "exclude": {"stations": "568"}}) == []


@pytest.mark.parametrize("line", ['description = "Миколаїв # 2"', 'name = "Bésançon"', "ключ = 1"])
def test_a_spec_in_a_code_page_is_refused(tmp_path, line):
    encoding = "cp1252" if "é" in line else "cp1251"
    (path := tmp_path / "a.toml").write_bytes(b"# \xd7\xe0\xf1\n" + line.encode(encoding))
    with pytest.raises(FrametieError, match="line 2: the text is not UTF-8"):
        Spec(path)
    path.write_bytes(b"# \xd7\xe0\xf1\nname = 'plain'")
    assert Spec(path)["name"] == "plain"


def test_a_new_archive_is_announced_once(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FRAMETIE_DB", "here")
    with frametie.Archive(), frametie.Archive():
        assert caplog.messages == [f"Made a new, empty archive in {tmp_path.resolve() / 'here'}."]
