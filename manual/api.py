"""The reference of the Python API. This lists what is public, and mkdocstrings writes it out."""

import inspect
import json
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import griffe

import frametie
from frametie.api.part import Part

OURS = ("archive", "frametie", "solver")

# A run has other attributes, for the solver and for the pages. They may change.
OF_RUN = [
    *("id", "name", "version", "label", "state", "simulated", "warnings"),
    *("parameters", "covariance", "correlation", "jackknife_sigmas", "jackknife_covariance"),
    *("ephemeris", "epoch_jd", "sigma0_mas", "chi2_per_dof"),
    *("bodies", "observations", "equations", "rejected", "unknowns", "iterations"),
    *("snapshot_sha256", "ephemeris_sha256", "software", "repeats"),
    *("run_by", "started_at", "finished_at", "as_object"),
]

# What results have only so that the command line, the pages and the charts can lay them out.
FOR_LAYOUT = {
    "Centroid": {"sentences"},
    "Choices": {"foremost", "usual", "classical"},
    "Comparison": {"notes_on", "value_rows", "tension_rows", "tensions_explained"},
    "Difference": {"body_names", "tables"},
    "DirectTie": {"NOTE", "rows"},
    "Identifications": {"cells"},
    "Published": {"facts"},
    "Report": {"labels", "kinds", "parameter_rows", "counterpart_rows", "frame_rows"},
    "Resampling": {"labels"},
    "ResidualSummary": {"sums", "labels"},
    "Sweep": {"symbols", "meanings"},
}


def markdown() -> str:
    named = {name: getattr(frametie, name) for name in frametie.__all__ if name != "Archive"}
    groups = dict(_groups())
    functions = {
        f"{name}.{each}": getattr(module, each)
        for name, module in named.items()
        if inspect.ismodule(module)
        for each in module.__all__
    }
    classes = {name: each for name, each in named.items() if not inspect.ismodule(each)}
    listed = [frametie.Archive, *groups.values(), *classes.values()]
    results = set(_results(map(_path, listed))) - set(map(_path, listed))
    parts = [
        _entry(_path(frametie.Archive), "Archive", 2, _methods(frametie.Archive)),
        *(_entry(_path(c), f"archive.{name}", 2, _methods(c)) for name, c in groups.items()),
        *(_entry(_path(c), name, 2, _public(_path(c))) for name, c in classes.items()),
        "## Charts",
        *(_entry(_path(each), name, 3) for name, each in functions.items()),
        "## Results",
        "The methods above return these. The attributes that are shown here are public, and the "
        "modules are not. What is worded for a reader, such as a `summary`, may be reworded.",
        *(_entry(path, _name(path), 3, _public(path)) for path in sorted(results, key=_name)),
    ]
    return "\n\n".join(parts)


def _groups() -> Iterator[tuple[str, type]]:
    """The attributes of an archive that are groups of methods, such as `plates`."""
    for name, member in inspect.getmembers(frametie.Archive):
        if isinstance(member, property) and member.fget and not name.startswith("_"):
            found = member.fget(Part(None))  # type: ignore[arg-type]
            if isinstance(found, Part):
                yield name, type(found)


def _methods(kind: type) -> list[str]:
    return [name for name, _ in inspect.getmembers(kind, inspect.isroutine) if name[0] != "_"]


def _public(path: str) -> list[str] | None:
    """The public attributes of a class, or None if they are all those without an underscore."""
    if _name(path) == "Run":
        return OF_RUN
    if not (hidden := FOR_LAYOUT.get(_name(path))):
        return None
    members = _loader().modules_collection[path].members
    assert hidden <= members.keys(), f"{path} has lost one of {hidden}"
    return [name for name in members if name[0] != "_" and name not in hidden]


def _results(paths: Any) -> Iterator[str]:
    """Our classes that the public methods of these classes return."""
    for path in paths:
        for name, member in _loader().modules_collection[path].all_members.items():
            if member.is_function and not name.startswith("_"):
                yield from _classes_in(member.returns)


def _classes_in(annotation: Any) -> Iterator[str]:
    for part in annotation.iterate(flat=True) if isinstance(annotation, griffe.Expr) else ():
        if isinstance(part, griffe.ExprName) and part.canonical_path.startswith(OURS):
            found = _loader().modules_collection[part.canonical_path]
            if found.is_class:
                yield found.canonical_path


@cache
def _loader() -> griffe.GriffeLoader:
    loader = griffe.GriffeLoader(search_paths=[Path(frametie.__file__).parents[1]])
    for package in OURS:
        loader.load(package)
    return loader


def _path(found: Any) -> str:
    return f"{found.__module__}.{found.__qualname__}"


def _name(path: str) -> str:
    return path.rpartition(".")[2]


def _entry(path: str, heading: str, level: int, members: list[str] | None = None) -> str:
    options: dict[str, Any] = {"heading": heading, "toc_label": heading, "heading_level": level}
    if members is not None:
        options |= {"members": members, "inherited_members": True}
    return f"::: {path}\n    options: {json.dumps(options)}"
