"""The form for a spec's common settings. A path is a dotted key, such as `phase.law`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import streamlit as st

from dashboard import widgets
from dashboard.connection import archive
from dashboard.selection_form import selection_form
from dashboard.views.solve_draft import Draft
from frametie import Spec
from frametie.api.analysis.spec import choices, map_degrees, selection_in_words

CATALOGUE_FRAMES = {
    "name": "ground",
    "where": {"kinds": ["position"], "exclude": [{"stations": ["248", "258"]}]},  # Tycho, Gaia
    "each": "catalogue",
    "prior_mas": 200,
    "prior_mas_yr": 5,
}


@dataclass(frozen=True)
class Form:
    draft: Draft
    spec: Spec

    def bound(
        self,
        path: str,
        read: Callable[[Any], Any] = lambda given: given,
        shown: Callable[[Any], Any] = lambda value: value,
    ) -> dict[str, Any]:
        """The arguments that make a widget show a key of the spec, and change it."""
        return synced(
            f"spec.{path}",
            shown(self.draft.value(self.spec, path)),
            lambda given: self.draft.change({path: read(given)}),
        )

    def choice(self, place: Any, label: str, path: str) -> None:
        place.selectbox(label, choices(path), **self.bound(path))

    def typed(self, place: Any, label: str, path: str, blank: Any = "", **options: Any) -> None:
        """Text, also for a number: the spec reads it, and no digit is lost on the way."""
        bound = self.bound(
            path,
            lambda given: given.strip() or blank,
            lambda value: "" if value is None else str(value),
        )
        place.text_input(label, **bound, **options)

    def bodies(self, place: Any, label: str, path: str, blank: Any, **options: Any) -> None:
        bound = self.bound(
            path,
            lambda given: [] if given.strip() == "none" else _items(given) or blank,
            lambda value: "" if value == blank else ", ".join(value) or "none",
        )
        place.text_input(label, **bound, **options)


def synced(key: str, value: Any, changed: Callable[[Any], object]) -> dict[str, Any]:
    """The arguments for a widget whose value is kept elsewhere."""
    if st.session_state.get(key, ...) != value:  # setting it always would undo typing under way
        st.session_state[key] = value
    return {"key": key, "on_change": lambda: changed(st.session_state[key])}


def draw_form(draft: Draft, spec: Spec) -> None:
    form = Form(draft, spec)
    name, description = st.columns([1, 2])
    form.typed(name, "Name", "name")
    form.typed(description, "Description", "description")
    sections = {
        "Dataset": _dataset,
        "Ephemeris and frame": _frame,
        "Phase": _phase,
        "Weights": _weights,
        "Noise and rejection": _noise,
        "More unknowns": _unknowns,
    }
    for title, draw in sections.items():
        with st.container(border=True):
            st.markdown(f"**{title}**")
            draw(form)


def _dataset(form: Form) -> None:
    if form.spec["campaign"]:
        st.caption("The observations are simulated: see `[campaign]` in the TOML.")
        return
    dataset = form.spec.to_dict().get("dataset", {})
    st.text(selection_in_words(dataset) or "Every observation in the archive.")
    names = [each.name for each in archive().datasets.list()]
    flagged = [each for each in dataset.get("exclude", []) if each.keys() == {"flags"}]
    rest = dataset | {"exclude": [e for e in dataset.get("exclude", []) if e not in flagged]}
    in_use = next((name for name in names if rest == {"datasets": [name], "exclude": []}), None)

    def use(name: str | None) -> None:
        saved = {"datasets": [name]} if name else {}
        form.draft.change({"dataset": saved | {"exclude": flagged}})

    def leave_out(flags: list[str]) -> None:
        excluded = [*rest["exclude"], *({"flags": [flag]} for flag in flags)]
        form.draft.change({"dataset.exclude": excluded})

    left_out = list(dict.fromkeys(flag for each in flagged for flag in each["flags"]))
    if flags := list(dict.fromkeys([*archive().curate.flags(), *left_out])):
        bound = synced("flags left out", left_out, leave_out)
        st.multiselect("Leave out the observations with these flags", flags, **bound)

    saved, filters = st.columns([2, 1], vertical_alignment="bottom")
    saved.selectbox(
        "Saved dataset",
        names,
        index=None,
        placeholder="Use a saved dataset",
        **synced("saved dataset", in_use, use),
    )
    if filters.toggle("Choose by filters"):
        with widgets.errors_as_messages():
            chosen = selection_form("filter_").given() | {"exclude": flagged}
            st.button("Use these filters", on_click=form.draft.change, args=[{"dataset": chosen}])


def _frame(form: Form) -> None:
    kernels = [kernel.name for kernel in archive().ephemerides.list()]
    left, middle, right = st.columns(3)
    options = list(dict.fromkeys([*kernels, form.spec["dynamics.ephemeris"]]))
    left.selectbox("Ephemeris", options, **form.bound("dynamics.ephemeris"))
    form.bodies(
        middle,
        "Perturbing asteroids",
        "dynamics.asteroids",
        None,
        placeholder="the 16 most massive",
        help="A list, or `none`.",
    )
    form.typed(right, "Epoch t₀ (JD, TDB)", "frame.epoch_jd")
    left, middle, right = st.columns(3, vertical_alignment="bottom")
    form.choice(left, "Form of the tie", "frame.form")
    middle.checkbox("Fit the rotation ε", **form.bound("frame.rotation"))
    right.checkbox("Fit the spin ω", **form.bound("frame.spin"))


def _phase(form: Form) -> None:
    left, middle, right = st.columns(3)
    form.choice(left, "Scattering law", "phase.law")
    form.bodies(middle, "Fit a factor k for", "phase.fit", [], placeholder="no body")
    form.typed(right, "k for the rest", "phase.others", 0, help="A number, or `shared` to fit one.")


def _weights(form: Form) -> None:
    weights = form.spec["weights"]

    def splice(at: int, *new: dict[str, Any]) -> None:
        form.draft.change({"weights": [*weights[:at], *new, *weights[at + 1 :]]})

    def reweigh(at: int) -> Callable[[str], None]:
        return lambda given: splice(at, weights[at] | {"weight": given})

    def add() -> None:
        where = {"stations": _items(st.session_state["new weight's stations"])}
        splice(len(weights), {"weight": 1, "where": where})

    shown = form.draft.value(form.spec, "weights")
    for i, weight in enumerate(weights):
        value, where, remove = st.columns([1, 3, 1], vertical_alignment="center")
        bound = synced(
            f"weight {i}", str((shown if i < len(shown) else weights)[i]["weight"]), reweigh(i)
        )
        value.text_input("Weight", label_visibility="collapsed", **bound)
        where.text(selection_in_words(weight["where"]) or "every observation")
        remove.button("Remove", f"remove weight {i}", on_click=splice, args=[i], type="tertiary")
    stations, button = st.columns([2, 1], vertical_alignment="bottom")
    stations.text_input(
        "Stations for another weight", key="new weight's stations", placeholder="089, 248"
    )
    button.button("Add a weight", on_click=add)


def _noise(form: Form) -> None:
    left, middle, right = st.columns(3, vertical_alignment="bottom")
    form.choice(left, "Errors", "noise.errors")
    equal = form.spec["noise.errors"] == "equal"
    form.typed(middle, "Timing error (s)", "noise.timing_s", 0, disabled=equal)
    right.checkbox(
        "Crowded nights",
        disabled=equal,
        help="Lower their weight: more than four observations of a body from one station in a "
        "night count as four.",
        **form.bound("noise.crowded_nights"),
    )
    _correlations(form)
    left, middle, right = st.columns(3)
    form.choice(left, "Rejection", "rejection.method")
    form.typed(middle, "Limit (σ₀)", "rejection.sigmas", None, placeholder="3; 1.345 for huber")
    form.choice(right, "Against the σ₀ of", "rejection.against")


def _correlations(form: Form) -> None:
    def join(how: str) -> None:
        correlation = "fit" if how == "correlated" else 0  # the spec wants the two to agree
        form.draft.change({"noise.consortia": how, "noise.transit_correlation": correlation})

    left, middle, right = st.columns(3)
    consortia = form.draft.value(form.spec, "noise.consortia")
    options = choices("noise.consortia")
    left.selectbox("NDAC and FAST", options, **synced("spec.noise.consortia", consortia, join))
    hint = "A number, or `fit` to estimate it."
    apart = consortia != "correlated"
    form.typed(
        middle, "Their correlation", "noise.transit_correlation", "fit", help=hint, disabled=apart
    )
    form.typed(right, "Correlation in a series", "noise.series_correlation", 0, help=hint)


def _unknowns(form: Form) -> None:
    left, middle, right = st.columns(3, vertical_alignment="bottom")
    form.bodies(left, "Fit the masses of", "masses.fit", [], placeholder="no asteroid")
    _map_degree(form, middle)
    _catalogue_frames(form, right)
    parts = [
        f"{kind} {part['name']}" for kind in ("frame", "map") for part in form.spec[f"{kind}s"]
    ]
    if parts:
        st.text("In the TOML: " + ", ".join(parts))


def _map_degree(form: Form, place: Any) -> None:
    """Of the first map of vector harmonics, or else of a new one of all the observations."""
    maps = form.spec["maps"]
    at = next((i for i, each in enumerate(maps) if each["degree"]), len(maps))
    chosen = maps[at] if at < len(maps) else {"name": "sky", "degree": 0}

    def change(degree: int) -> None:
        kept = [chosen | {"degree": degree}] if degree else []
        form.draft.change({"maps": [*maps[:at], *kept, *maps[at + 1 :]]})

    place.selectbox(
        "Degree of a map",
        map_degrees(),
        format_func=lambda degree: str(degree or "no map"),
        help="Vector spherical harmonics of the catalogue's errors.",
        **synced("map degree", chosen["degree"], change),
    )


def _catalogue_frames(form: Form, place: Any) -> None:
    frames = form.spec["frames"]
    others = [frame for frame in frames if frame["each"] != "catalogue"]

    def change(wanted: bool) -> None:
        form.draft.change({"frames": [*others, *[CATALOGUE_FRAMES] * wanted]})

    place.checkbox(
        "A frame for each catalogue",
        # A stored run has them already, one by one.
        disabled=others == frames and any(f["name"].startswith("ground") for f in others),
        help="For ground-based positions, with priors that the TOML shows.",
        **synced("catalogue frames", others != frames, change),
    )


def _items(given: str) -> list[str]:
    return [item.strip() for item in given.split(",") if item.strip()]
