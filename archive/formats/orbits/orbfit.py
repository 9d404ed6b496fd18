"""OrbFit's files of orbital elements, as AstDyS and NEODyS publish them: .eq0, .eq1 and the like.

After a header, each orbit is a line with its body's name and then indented lines that begin with a
keyword. In a catalogue (`rectype = '1L'`), it is one line: name, MJD, six elements, H and G.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from archive.base import text
from archive.base.covariance import Covariance, Floats
from archive.base.elements import (
    ECLIPTIC_FROM_ICRF,
    elements_from_cometary,
    elements_from_equinoctial,
    states_from_elements,
)
from archive.base.errors import FrametieError
from archive.base.record import Skipped
from archive.base.units import MJD_ZERO_JD
from archive.formats import fields
from archive.formats.orbits.record import (
    ELEMENTS,
    STATE,
    OrbitReading,
    OrbitRecord,
    Plane,
    or_problem,
    orbit_of,
)

SIGNATURE = re.compile(r"\s*format\s*=\s*'?OEF", re.I)
PLANES: dict[str, Plane] = {"ECLM J2000": "ecliptic", "EQUM J2000": "equator"}
KINDS = ("EQU", "KEP", "COM", "CAR")
USED = (*KINDS, "MJD", "MAG", "LSP", "NGR", "COV")
UNUSED = ("NOR", "COR", "MAS")  # the covariance's inverse and its correlations, and a mass
YARKOVSKY_UNIT_AU_D2 = 1e-10
NO_MAGNITUDE = -9  # OrbFit writes -9.99, or less

Fields = dict[str, list[str]]  # the words that follow each keyword


def read(lines: Iterable[str], name: str) -> OrbitReading:
    numbered = enumerate(lines, 1)
    header: dict[str, str] = {}
    for _, line in numbered:
        yield Skipped("header")
        key, _, value = line.partition("!")[0].partition("=")
        if key.strip() == "END_OF_HEADER":
            break
        header[key.strip().lower()] = " ".join(value.replace("'", " ").upper().split())
    else:
        raise FrametieError(f"{name} is cut short: it has no line END_OF_HEADER.")
    if (plane := PLANES.get(header.get("refsys", ""))) is None:
        raise FrametieError(f"{name}: refsys must be {' or '.join(PLANES)}.")

    catalogued = header.get("elem") if header.get("rectype") == "1L" else None
    for group in _groups(numbered, catalogued is not None):
        if isinstance(group, Skipped):
            yield group
        else:
            number, written = group
            yield or_problem(
                partial(_orbit, number, written, catalogued, plane), number, written[0]
            )


def _groups(
    numbered: Iterable[tuple[int, str]], one_line: bool
) -> Iterator[tuple[int, list[str]] | Skipped]:
    """Each orbit's lines, with the number of the first."""
    group: tuple[int, list[str]] | None = None
    for number, line in numbered:
        words = line.partition("!")[0].split()
        if not words:
            yield Skipped("comment" if line.strip() else "blank")
        elif group and not one_line and (words[0] in USED + UNUSED or line[0].isspace()):
            group[1].append(line)
        else:
            yield from [group] if group else []
            group = (number, [line])
    yield from [group] if group else []


def _fields(written: list[str], catalogued: str | None) -> tuple[str, Fields]:
    for line in written:
        text.check_line(line.expandtabs())
    first, *rest = (line.partition("!")[0].strip() for line in written)
    if catalogued is not None and (quoted := re.fullmatch(r"'(.+)'(.*)", first)):
        mjd, *numbers = quoted[2].split() or [""]
        return quoted[1], {catalogued: numbers[:6], "MJD": [mjd, "TDT"], "MAG": numbers[6:8]}
    given: Fields = defaultdict(list)
    for keyword, *words in map(str.split, rest):
        if keyword not in USED + UNUSED:
            raise ValueError(f"the keyword {keyword} is not one of {', '.join(USED + UNUSED)}")
        given[keyword] += words
    return first.strip("'"), dict(given)


def _numbers(words: Iterable[str], what: str) -> list[float]:
    return [fields.number(word, what, -1e30, 1e30) for word in words]


def _orbit(
    line: int, written: list[str], catalogued: str | None, plane: Plane
) -> OrbitRecord | Skipped:
    body, given = _fields(written, catalogued)
    kinds = [kind for kind in KINDS if kind in given]
    if len(kinds) != 1 or len(given[kinds[0]]) != 6:
        raise ValueError(f"the orbit needs one line of six elements: {', '.join(KINDS)}")
    if given.get("MJD", [])[1:] not in (["TDT"], ["TT"], ["TDB"]):
        raise ValueError("the orbit needs its epoch, as in MJD 61000.0 TDT")
    (kind,), (mjd,) = kinds, _numbers(given["MJD"][:1], "the epoch")
    values = _numbers(given[kind], kind)
    if kind == "COM":
        if values[1] >= 1:
            return Skipped("not elliptic")
        values[5] -= mjd  # so that no digit is lost in its derivatives

    to_usual = USUAL[kind]
    with np.errstate(all="ignore"):
        usual = map(repr, to_usual(np.array([values]))[0].tolist())
    cells = dict(zip(STATE if kind == "CAR" else ELEMENTS, usual, strict=True))
    magnitudes = _numbers(given.get("MAG", [])[:2], "MAG")
    if magnitudes and magnitudes[0] > NO_MAGNITUDE:
        cells |= dict(zip("HG", map(repr, magnitudes), strict=False))
    record = orbit_of(line, cells | {"body": body, "epoch": repr(mjd + MJD_ZERO_JD)}, plane)
    if isinstance(record, Skipped) or "COV" not in given:
        return record

    def to_states(elements: Floats) -> Floats:
        axes = ECLIPTIC_FROM_ICRF if plane == "ecliptic" else np.eye(3)
        if kind == "CAR":
            return (elements.reshape(-1, 3) @ axes).reshape(-1, 6)
        return states_from_elements(to_usual(elements), axes)

    covariance = Covariance.of_elements(record.epoch_jd_tdb, values, to_states, *_errors(given))
    return record._replace(covariance=covariance)


USUAL: dict[str, Callable[[Floats], Floats]] = {
    "EQU": elements_from_equinoctial,
    "KEP": np.asarray,
    "COM": lambda values: elements_from_cometary(values * [1, 1, 1, 1, 1, -1]),
    "CAR": np.asarray,
}


def _errors(given: Fields) -> tuple[Floats, dict[str, float]]:
    """The covariance of the elements, and of the Yarkovsky acceleration if that was fitted.

    LSP gives the model, its number of parameters, the size of the matrix, and which of them were
    fitted. In model 1 the second is Yarkovsky's. Dropping the others' rows leaves their effect in.
    """
    model, _, size, *fitted = map(int, _numbers(given.get("LSP", ["0", "0", "6"]), "LSP"))
    triangle = _numbers(given["COV"], "COV")
    if size < 6 or len(triangle) != size * (size + 1) // 2:
        raise ValueError(f"COV has {len(triangle)} numbers, not the upper half of {size} by {size}")
    matrix = np.zeros((size, size))
    matrix[np.triu_indices(size)] = triangle
    matrix += np.triu(matrix, 1).T
    accelerations = _numbers(given.get("NGR", []), "NGR")
    if model != 1 or 2 not in fitted[: size - 6] or len(accelerations) < 2:
        return matrix[:6, :6], {}
    kept, unit = [*range(6), 6 + fitted.index(2)], np.array([1] * 6 + [YARKOVSKY_UNIT_AU_D2])
    scaled = matrix[np.ix_(kept, kept)] * np.outer(unit, unit)
    return scaled, {"A2": accelerations[1] * YARKOVSKY_UNIT_AU_D2}
