"""Replies of JPL's Small-Body Database: its lookup of one body, and its query of many."""

import json
import re
from functools import partial
from typing import IO, Any

import numpy as np

from archive.base import text
from archive.base.covariance import Covariance, Floats
from archive.base.elements import elements_from_cometary, states_from_elements
from archive.base.errors import FrametieError
from archive.base.limits import TOO_DEEP
from archive.base.record import Skipped
from archive.formats import tables
from archive.formats.orbits.record import (
    COLUMNS,
    OrbitReading,
    OrbitRecord,
    or_problem,
    orbit_of,
)

COMET = re.compile(r"\d*[PCDXAI](/|$)")
COMETARY = {"e": "e", "q": "q", "tp": "tp", "node": "om", "peri": "w", "i": "i"}  # label: name
ACCELERATIONS = ("A1", "A2", "A3")


def read(content: IO[bytes], name: str) -> OrbitReading:
    try:
        reply = json.loads(text.held(content, name))
        rows = (
            [_looked_up(reply)]
            if "orbit" in reply
            else [dict(zip(reply["fields"], row, strict=True)) for row in reply["data"]]
        )
        columns = tables.find_columns(rows[0] if rows else [], COLUMNS)
    except RecursionError:
        raise FrametieError(f"{name} is {TOO_DEEP}.") from None
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise FrametieError(
            f"{name} is not a reply of JPL's Small-Body Database: {error}"
        ) from None
    for place, row in enumerate(rows, start=1):
        cells = {key: _json_cell(row[column]) for key, column in columns.items()}
        if COMET.match(cells.get("body", "")):
            yield Skipped("comets")
        elif cells.get("mean anomaly") == "":
            yield Skipped("without a mean anomaly")
        else:
            parse = partial(_with_covariance, place, cells, reply.get("orbit", {}))
            yield or_problem(parse, place, cells.get("body", ""))


def _json_cell(value: Any) -> str:
    if isinstance(value, list | dict):
        return "[…]"
    return "" if value is None else str(value).replace("\xa0", " ").strip()


def _looked_up(reply: dict[str, Any]) -> dict[str, Any]:
    """The reply for one body, as a row of the reply for many."""
    values = {
        each["name"]: each["value"]
        for each in [*reply.get("phys_par", []), *reply["orbit"]["elements"]]
    }
    kept = {
        name: values.get(name) for name in ("a", "e", "i", "om", "w", "ma", "H", "G", "diameter")
    }
    kept |= {name: reply["orbit"].get(name) for name in ("first_obs", "last_obs", "condition_code")}
    return kept | {"full_name": reply["object"]["fullname"], "epoch": reply["orbit"]["epoch"]}


def _with_covariance(
    place: int, cells: dict[str, str], solution: dict[str, Any]
) -> OrbitRecord | Skipped:
    record = orbit_of(place, cells, "ecliptic")
    if solution.get("equinox", "J2000") != "J2000":
        raise ValueError(f"the equinox is {solution['equinox']!r}, not J2000")
    if isinstance(record, Skipped) or not solution.get("covariance"):
        return record
    try:
        return record._replace(covariance=_covariance(solution))
    except (LookupError, TypeError, AttributeError, OverflowError) as error:
        raise ValueError(f"the covariance is not as JPL gives it: {error!r}") from None


def _covariance(solution: dict[str, Any]) -> Covariance:
    """It is of cometary elements at the solution's epoch, which it lists if the orbit's differs."""
    given = solution["covariance"]
    epoch, labels = float(given["epoch"]), list(given["labels"])
    if not given.get("elements") and epoch != float(solution["epoch"]):
        raise ValueError("the covariance is for another epoch, and lacks its elements")
    listed = [*(given.get("elements") or solution["elements"]), *solution.get("model_pars", [])]
    values = {each["name"]: each["value"] for each in listed}
    elements = {label: float(values[name]) for label, name in COMETARY.items()}
    elements["tp"] -= epoch
    accelerations = {name: float(values[name]) for name in ACCELERATIONS if name in labels}

    def to_states(cometary: Floats) -> Floats:
        e, q, tp, node, peri, i = cometary.T
        usual = elements_from_cometary(np.column_stack([q, e, i, node, peri, -tp]))
        return states_from_elements(usual)

    kept = [labels.index(label) for label in (*elements, *accelerations)]
    matrix = _square(np.array(given["data"], dtype=float), len(labels))[np.ix_(kept, kept)]
    return Covariance.of_elements(epoch, list(elements.values()), to_states, matrix, accelerations)


def _square(data: Floats, size: int) -> Floats:
    if data.shape != (size, size):
        raise ValueError("the covariance is not a whole matrix: ask JPL for it with cov=mat")
    return data
