"""Stored settings outlive changes to their model."""

import pytest
from pydantic import model_validator

from archive.base.errors import FrametieError
from archive.base.selection import Selection
from archive.base.settings import Many, Settings
from archive.base.stored import STORED_SELECTION, StoredForm


class Part(Settings):
    bodies: Many[int] = ()
    perturbers: Many[int] | None = None
    weight: float = 1

    @model_validator(mode="before")
    @classmethod
    def _no_empty_list(cls, given):
        if isinstance(given, dict) and given.get("bodies") == []:
            raise ValueError("an empty list selects nothing")
        return given


class Whole(Settings):
    name: str
    most_iterations: int = 60
    parts: Many[Part] = ()


def rename_iterations(old):
    return {"most_iterations": old.pop("iterations"), **old}


FORM = StoredForm(Whole, (rename_iterations,))


def test_what_has_no_version_is_of_the_first_and_is_upgraded():
    assert FORM.read({"name": "a", "iterations": 5}, "it") == Whole(name="a", most_iterations=5)


def test_what_is_written_reads_back_without_being_upgraded_again():
    whole = Whole(name="a", most_iterations=5, parts=[Part(), Part(bodies=[1], perturbers=[])])
    stored = FORM.write(whole)
    assert (stored["stored_version"], stored["parts"][0]["bodies"]) == (2, [])
    assert FORM.read(stored, "it") == whole
    assert FORM.salvage(stored, "it", name="b") == (whole, None)


def test_nested_selections_lose_their_empty_lists():
    selection = Selection(any_of=[Selection(exclude=[Selection(bodies=[1])])])
    upgraded = STORED_SELECTION._upgraded(selection.model_dump(mode="json"), "it")
    assert "[]" not in str(upgraded)
    assert STORED_SELECTION.read(upgraded, "it") == selection


@pytest.mark.parametrize(
    ("change", "cause", "parts"),
    [
        ({"colour": "red"}, "unknown key 'colour'", [Part(weight=2)]),
        ({"parts": [{"weight": 2, "wieght": 3}]}, "unknown key 'wieght'", [Part(weight=2)]),
        ({"parts": [{"weight": "heavy", "bodies": [1]}]}, "parts.weight", [Part(bodies=[1])]),
        ({"stored_version": 3}, "upgrade frametie", [Part(weight=2)]),
        ({"stored_version": 1}, "not as version 1 was", [Part(weight=2)]),
    ],
)
def test_what_cannot_be_read_whole_is_refused_or_salvaged(change, cause, parts):
    stored = {"name": "a", "stored_version": 2, "parts": [{"weight": 2}]} | change
    with pytest.raises(FrametieError, match=cause):
        FORM.read(stored, "it")
    salvaged, fault = FORM.salvage(stored, "it", name="a")
    assert cause in fault
    assert salvaged == Whole(name="a", parts=parts)


@pytest.mark.parametrize("stored", [None, [], "text", {"name": 7}, {"stored_version": [2]}])
def test_even_nonsense_is_salvaged(stored):
    salvaged, fault = FORM.salvage(stored, "it", name="a")
    assert (salvaged, bool(fault)) == (Whole(name="a"), True)
