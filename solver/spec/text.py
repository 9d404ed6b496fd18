"""Specs as text: writing one as TOML, and reading one that a visitor has typed."""

import re

import tomli_w

from archive.base.errors import FrametieError
from archive.base.settings import parse_toml
from solver.spec.definition import Spec

# tomli-w gives each item of a list a line of its own, which is too many for 48 bodies.
PLAIN_LIST = re.compile(r"= \[\n((?:    [^ \[{].*,\n)+)\]")


def write_spec(spec: Spec) -> str:
    """What differs from the defaults, as TOML that reads back as the same spec."""
    written = tomli_w.dumps(spec.model_dump(mode="json", exclude_defaults=True))
    return PLAIN_LIST.sub(_on_one_line, written)


def _on_one_line(found: re.Match[str]) -> str:
    items = found[1].replace("\n    ", " ").strip(" ,\n")
    return f"= [{items}]"


def read_typed_spec(written: str) -> Spec:
    """Whoever typed it may have no right to this machine's files, so it may name none."""
    given = parse_toml(written, "The spec")
    spec = Spec.from_mapping({"name": "untitled", **given}, "the spec", written)
    if isinstance(spec.noise.rules, str):
        raise FrametieError(
            "the spec: noise.rules cannot name a file here. List them as [[noise.rules]]."
        )
    return spec
