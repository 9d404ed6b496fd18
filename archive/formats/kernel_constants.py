"""The constants that an ephemeris was made with, from the files in which publishers give them.

All are returned under the names of JPL's headers. There each GM is in au³/d², in the ephemeris's
own au, which `AU` gives in km.
"""

import json
import re
from pathlib import Path

from archive.base import text
from archive.base.errors import FrametieError
from archive.base.limits import TOO_DEEP
from archive.base.units import AU_KM, DAY_S, GM_SUN
from archive.formats.fields import number

COMMENT_LINE = re.compile(r"^[ \t]*(\w+)\s+([-+]?\d*\.\d+(?:[DEde][-+]?\d+)?)", re.MULTILINE)
GROUP = re.compile(r"^\s*GROUP +(\d{4})\s*$", re.MULTILINE)
DATA_BLOCK = re.compile(r"^\s*\\begindata\s*$(.*?)(?=^\s*\\begintext\s*$|\Z)", re.M | re.S)
ASSIGNMENT = re.compile(r"\b(AU|BODY\d+_GM)\s*=\s*(?:\(([^)]*)\)|(\S+))")

# By NAIF's number. Asteroids are 2,000,000 or 20,000,000 plus their own.
GM_NAMES = {10: "GMS", 3: "GMB", **{n: f"GM{n}" for n in (1, 2, 4, 5, 6, 7, 8, 9)}}
ASTEROID = re.compile(r"20{2,3}([0-7]\d{3})")
SAME_SUN = 5e-9  # on TCB, the Sun's GM is greater by 1.55e-8


def files_beside(kernel: Path) -> list[Path]:
    """The publisher's own: de421.bsp comes with header.421, and INPOP's kernels with a .tpc."""
    found = [kernel.with_suffix(".tpc"), kernel.with_name(f"gm_{kernel.stem}.tpc")]
    if jpls := re.match(r"de(\d{3})", kernel.stem, re.I):
        found[:0] = sorted(kernel.parent.glob(f"header.{jpls[1]}*"), reverse=True)
    return [path for path in found if path.is_file()]


def in_comments(comments: str) -> dict[str, float]:
    lines = COMMENT_LINE.findall(comments)
    return {name: float(value.upper().replace("D", "E")) for name, value in lines}


def read_constants(path: Path) -> dict[str, float]:
    """A JSON object, JPL's text header or a SPICE text kernel, told apart by their content."""
    written = text.read_settings(path)
    try:
        if GROUP.search(written):
            return _in_header(written)
        if blocks := DATA_BLOCK.findall(written):
            return _in_text_kernel("\n".join(blocks))
    except ValueError as cause:
        raise FrametieError(f"{path}: {cause}.") from None
    try:
        return {name.upper(): float(value) for name, value in json.loads(written).items()}
    except RecursionError:
        raise FrametieError(f"{path} is {TOO_DEEP}.") from None
    except (ValueError, TypeError, AttributeError, OverflowError) as error:
        raise FrametieError(
            f"{path} is not a JSON object of names and numbers ({error}), "
            "nor JPL's header file, nor a text kernel."
        ) from None


def _in_header(written: str) -> dict[str, float]:
    """Group 1040 has a count and the names, and group 1041 the count and the values."""
    parts = GROUP.split(written)
    groups = dict(zip(parts[1::2], map(str.split, parts[2::2]), strict=True))
    (count, *names), (again, *values) = (groups.get(key) or [""] for key in ("1040", "1041"))
    # The last line of values is filled up with zeros, and another group follows it.
    if not count == again == str(len(names)) or not 0 <= len(values) - len(names) < 3:
        raise ValueError("its groups 1040 and 1041 do not list as many names as values")
    if parts[-2] == "1041" and not re.search(r"[DE][-+]\d\d$", values[-1], re.I):
        raise ValueError("it is cut short")
    return {
        name.upper(): number(value, name, -1e300, 1e300)
        for name, value in zip(names, values, strict=False)
    }


def _in_text_kernel(data: str) -> dict[str, float]:
    """There each GM is in km³/s²."""
    given = {
        name: number(listed or alone, name, 0, 1e30)
        for name, listed, alone in ASSIGNMENT.findall(data)
    }
    au_km = given.pop("AU", AU_KM)
    if abs(au_km / AU_KM - 1) > 1e-6:
        raise ValueError(f"AU is {au_km:g}, which is not in km")
    gm = {int(name[4:-3]): value for name, value in given.items()}
    if 10 in gm and abs(gm[10] * DAY_S**2 / AU_KM**3 / GM_SUN - 1) > SAME_SUN:
        raise ValueError("BODY10_GM is not the Sun's GM in km³/s² on the time scale TDB")
    found = {"AU": au_km}
    for body, value in gm.items():
        asteroid = ASTEROID.fullmatch(str(body))
        if name := f"MA{asteroid[1]}" if asteroid else GM_NAMES.get(body):
            found[name] = value * DAY_S**2 / au_km**3
    if gm.get(301) and 3 in gm:
        found["EMRAT"] = gm[3] / gm[301] - 1
    return found
