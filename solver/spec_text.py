"""Specs as text: writing one as TOML, and reading one that a visitor has typed."""

import tomllib

import tomli_w

from archive.errors import FrametieError
from solver.spec import Spec


def write_spec(spec: Spec) -> str:
    """What differs from the defaults, as TOML that reads back as the same spec."""
    return tomli_w.dumps(spec.model_dump(mode="json", exclude_defaults=True))


def read_typed_spec(written: str) -> Spec:
    """Whoever typed it may have no right to this machine's files, so it may name none."""
    try:
        given = tomllib.loads(written)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise FrametieError(f"The spec is not valid TOML: {error}") from None
    spec = Spec.from_mapping({"name": "untitled", **given}, "the spec", written)
    if isinstance(spec.noise.rules, str):
        raise FrametieError(
            "the spec: noise.rules cannot name a file here. List them as [[noise.rules]]."
        )
    return spec
