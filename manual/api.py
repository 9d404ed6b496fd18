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
        *(_entry(_path(each), name, 2) for name, each in classes.items()),
        "## Charts",
        *(_entry(_path(each), name, 3) for name, each in functions.items()),
        "## Results",
        "The methods above return these. Their attributes are public, and their modules are not.",
        *(_entry(path, _name(path), 3) for path in sorted(results, key=_name)),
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
