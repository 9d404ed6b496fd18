"""ADES as the MPC takes it: in blocks with a header, and with none of the MPC's own fields."""

import re
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from typing import IO, Annotated, Any, NamedTuple

from pydantic import AfterValidator, Field

from archive.base.settings import Many, Settings
from archive.export import ades
from archive.export.markup import DECLARATION, element
from archive.export.rows import Moment, Row
from archive.formats.mpc.ades_fields import Fields

# In the order of the schema for submissions.
COLUMNS = """
    permID provID trkSub mode stn obsTime rmsTime ra dec rmsRA rmsDec rmsCorr astCat exp rmsFit
    nStars notes remarks
""".split()  # noqa: SIM905
DETECTORS = {"photographic": "Photographic plate", "ccd": "CCD", "cmos": "CMOS"}
REREDUCTION = "J"  # the MPC's note for a new reduction of a position that it has published
LONGEST_TEXT = 100


Element = tuple[str, str | list[tuple[str, str]]]


def _plain(written: str) -> str:
    if not re.fullmatch(r"[^|]+", written := written.strip()) or not written.isprintable():
        raise ValueError("ADES needs a line of text here, and without a |")
    return written


Text = Annotated[str, Field(max_length=LONGEST_TEXT), AfterValidator(_plain)]


class Telescope(Settings):
    design: Annotated[Text, Field(max_length=35)]
    aperture_m: Annotated[float, Field(ge=0.001, lt=1000)]
    name: Text | None = None
    detector: Annotated[Text, Field(max_length=25)] | None = None


class Header(Settings):
    """What the MPC asks of a report and no plate says. docs/guides/reporting.md explains it."""

    submitter: Text
    measurers: Annotated[Many[Text], Field(min_length=1)]
    telescope: Telescope
    institution: Text | None = None
    observers: Many[Text] = ()
    funding: Text | None = None
    comments: Many[Text] = ()
    catalogues: dict[str, Annotated[str, Field(pattern=r"^[.A-Za-z0-9_]{1,8}$")]] = {}  # noqa: RUF012


class Block(NamedTuple):
    """What the positions under one header have in common."""

    station: str
    technique: str
    telescope: str | None
    observer: str | None


def optical(row: Row, moment: Moment, catalogue: str, remark: str, is_published: bool) -> Fields:
    """`row` has an observation's columns, a `label` or None, and what its reduction adds."""
    fields = {"trkSub": row.label} if row.label else ades.identity_fields(row)
    fields |= {"mode": ades.MODES.get(row.technique, "UNK"), "stn": row.station}
    fields |= {"obsTime": ades.time_text(moment._replace(seconds=round(moment.seconds, 3)), 0.1)}
    fields |= {"ra": f"{round(row.ra_deg, 7) % 360:.7f}", "dec": f"{row.dec_deg:.7f}"}
    fields |= ades.error_fields(row) | {"astCat": catalogue}
    for name in fields.keys() & {"rmsRA", "rmsDec", "rmsCorr"}:  # more digits would mean nothing
        rounded = round(float(fields[name]), 3)
        if abs(rounded) < 1 if name == "rmsCorr" else rounded > 0:
            fields[name] = f"{rounded:zg}"
    for name, value in (("exp", row.duration_s), ("rmsFit", (row.sigma_mas or 0) / 1000)):
        if value and 0.001 <= value < 99_999:
            fields[name] = ades.decimal_text(round(value, 3), 6)
    if row.stars:
        fields["nStars"] = str(row.stars)
    if is_published:
        fields["notes"], remark = REREDUCTION, f"Remeasurement of a published position. {remark}"
    return fields | {"remarks": _fitted(remark, ades.LONGEST_REMARKS)}


def write_submission(
    blocks: Mapping[Block, Sequence[Fields]], header: Header, format: str, out: IO[bytes]
) -> None:
    """`format` is xml or psv."""
    lines = [DECLARATION, f'<ades version="{ades.VERSION}">']
    if format == "psv":
        lines = [f"# version={ades.VERSION}"]
    for block, rows in blocks.items():
        lines += (_psv if format == "psv" else _xml)(_context(block, header), rows)
    out.write("".join(f"{line}\n" for line in lines + ["</ades>"] * (format == "xml")).encode())


def _fitted(text: str, longest: int = LONGEST_TEXT) -> str:
    return " ".join("".join(c if c.isprintable() and c != "|" else " " for c in text).split())[
        :longest
    ]


def _context(block: Block, header: Header) -> list[Element]:
    telescope = header.telescope
    observers = header.observers or re.split(r"\s*[;&]\s*", _fitted(block.observer or ""))
    elements: dict[str, Any] = {
        "observatory": [("mpcCode", block.station)],
        "submitter": [("name", header.submitter), ("institution", header.institution)],
        "observers": [("name", name) for name in observers],
        "measurers": [("name", name) for name in header.measurers],
        "telescope": [
            ("name", telescope.name or _fitted(block.telescope or "")),
            ("design", telescope.design),
            ("aperture", ades.decimal_text(round(telescope.aperture_m, 3), 6)),
            ("detector", telescope.detector or DETECTORS.get(block.technique, "Unknown")),
        ],
        "software": [("astrometry", f"frametie {version('frametie')}")],
        "fundingSource": header.funding or "",
        "comment": [("line", line) for line in header.comments],
    }
    filled = {
        name: inside if isinstance(inside, str) else [pair for pair in inside if pair[1]]
        for name, inside in elements.items()
    }
    return [(name, inside) for name, inside in filled.items() if inside]


def _xml(context: list[Element], rows: Sequence[Fields]) -> list[str]:
    def nested(name: str, inside: str | list[tuple[str, str]]) -> list[str]:
        if isinstance(inside, str):
            return [f"      {element(name, inside)}"]
        within = [f"        {element(*pair)}" for pair in inside]
        return [f"      <{name}>", *within, f"      </{name}>"]

    data = [("optical", [(name, row[name]) for name in COLUMNS if name in row]) for row in rows]
    return [
        *("  <obsBlock>", "    <obsContext>"),
        *(line for each in context for line in nested(*each)),
        *("    </obsContext>", "    <obsData>"),
        *(line for each in data for line in nested(*each)),
        *("    </obsData>", "  </obsBlock>"),
    ]


def _psv(context: list[Element], rows: Sequence[Fields]) -> list[str]:
    lines = []
    for name, inside in context:
        if isinstance(inside, str):
            lines.append(f"# {name} {inside}")
        else:
            lines += [f"# {name}", *(f"! {key} {value}" for key, value in inside)]
    used = [name for name in COLUMNS if any(name in row for row in rows)]
    return [*lines, "|".join(used), *("|".join(row.get(n, "") for n in used) for row in rows)]
