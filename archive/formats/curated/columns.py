"""Which of a table's columns could hold each thing that an observation needs."""

from collections import defaultdict
from collections.abc import Callable, Iterable

from archive.base.errors import name_some
from archive.base.text import quotable
from archive.formats.curated.mapping import Mapping
from archive.formats.tables import Row, Table, find_columns
from archive.formats.vocabulary import clocks, doubts
from archive.formats.vocabulary.account import Account
from archive.formats.vocabulary.dates import AmbiguousError
from archive.formats.vocabulary.doubts import OF_TIME, Subject, doubts_of
from archive.formats.vocabulary.headings import Heading, heading_of
from archive.formats.vocabulary.words import Word

Form = dict[str, Heading]  # one way to read a time or a place: its columns, by their keys

# What several quantities in one heading come to.
TOGETHER = {
    frozenset(quantities.split()): key
    for quantities, key in {
        "error ra": "rms_ra",
        "error dec": "rms_dec",
        "error scan": "rms_scan",
        "error abscissa": "rms_scan",
        "error rms_corr": "rms_corr",
        "sign": "dec_sign",
        "dec sign": "dec_sign",
        "body number": "body",
        "body serial": "body",
        "name number": "body",
        "body name": "name",
        "body mag": "mag",
        "body provisional": "provisional",
        "station number": "station",
        "station serial": "station",
        "frame equinox": "frame",
        "equinox epoch": "equinox",
        "time time_scale": "time",
    }.items()
}
# A column that has only the minutes or the seconds, as in "RA (h)", "RA (m)", "RA (s)".
PARTS = {
    "time": {"min": "minute", "s": "second"},
    "ra": {"min": "ra_m", "arcmin": "ra_m", "s": "ra_s", "arcsec": "ra_s"},
    "dec": {"min": "dec_m", "arcmin": "dec_m", "s": "dec_s", "arcsec": "dec_s"},
}
GEOCENTRE = "500"
VALUES_JUDGED = 200  # of the different ones in a column
OPTIONS = {"time": "time_scale", "place": "frame", "body": "body"}


def key_of(heading: Heading) -> str | None:
    """What a heading says that its column holds, whatever doubts its other words raise."""
    quantities = set(heading.quantities)
    key: str | None
    if not quantities:
        key = _implied_key(heading)
    elif quantities <= set(OF_TIME):
        key = next(key for key in OF_TIME if key in quantities)
        key = "time" if key == "duration" and heading.of("instant") else key
    else:
        alone = heading.quantities[0] if len(quantities) == 1 else None
        key = TOGETHER.get(frozenset(quantities), alone) or _key_of_name(heading)
    units = heading.meanings("unit")
    return PARTS.get(key or "", {}).get(units[0], key) if len(units) == 1 else key


def _key_of_name(heading: Heading) -> str | None:
    """Where the brackets name some other quantity, which is then a doubt."""
    name = heading.name
    key = key_of(name) if name.quantities and name.quantities != heading.quantities else None
    return key if key in ("ra", "dec", *OF_TIME) and "error" not in heading.quantities else None


def _implied_key(heading: Heading) -> str | None:
    """Of a heading that has qualifiers alone, such as "UT" or "Start"."""
    written = [word.written for word in heading.words]
    if written == ["zone"]:
        return "zone"
    if any(word.endswith("jd") for word in written):
        return "jd"
    if len(heading.meanings("clock")) > 1:  # a difference, such as TT-UT
        return None
    if heading.of("clock", "instant", "local", "sidereal") or {"ut0", "ut2"} & set(written):
        return "time"
    return "date" if heading.of("day") else None


def named_columns(columns: list[str], mapping: Mapping) -> dict[str, str]:
    """The columns that the curator has named, by key, as the table spells them."""
    named: dict[str, str] = {}
    for key, name in mapping.columns.items():
        if name:
            named |= {key: name} if name in columns else find_columns(columns, {key: [name]})
    return named


class Survey:
    """A table's headings and first rows, with what its curator has said. It keeps the account."""

    def __init__(self, table: Table, mapping: Mapping, sample: list[Row], account: Account) -> None:
        self.table, self.mapping, self.sample, self.account = table, mapping, sample, account
        self.headings = {column: heading_of(column, table) for column in table.columns}
        self.named = {k: self.headings[v] for k, v in named_columns(table.columns, mapping).items()}
        for key, name in mapping.columns.items():
            if name and key not in self.named:
                raise self.lacking(f"no column {name!r}, which was given for {key}")
        self.ignored = {self._spelt(name) for name in mapping.ignore}
        taken = self.ignored | {heading.column for heading in self.named.values()}
        self.found: dict[str, list[Heading]] = defaultdict(list)
        for heading in sorted(self.headings.values(), key=lambda each: each.rank):
            if heading.column not in taken and (its_key := key_of(heading)):
                self.found[its_key].append(heading)
        self._values: dict[str, list[str]] = {}

    def _spelt(self, name: str) -> str:
        found = name if name in self.headings else find_columns(self.headings, {"": [name]}).get("")
        if found is None:
            raise self.lacking(f"no column {name!r} to ignore")
        return found

    def candidates(self, key: str) -> list[Heading]:
        """The column that was named for a key; or else those whose headings suggest it."""
        if key in self.mapping.columns:
            return [self.named[key]] if key in self.named else []
        return self.found[key]

    def plain(self, key: str) -> Heading | None:
        """For what is no time, place or body: a qualifier in brackets is free, as in "Mag (V)"."""
        for heading in self.candidates(key):
            strange = [word for word in heading.of("unknown") if not heading.is_bracketed(word)]
            if self.is_named(heading) or not (strange or heading.of("other")):
                return heading
        return None

    @property
    def stations(self) -> list[str]:
        """The codes of the stations in the first rows, or else the one that the curator gave."""
        codes = self.values(column) if (column := self.plain("station")) else []
        return [code.zfill(3) for code in codes] or [*filter(None, [self.mapping.station])]

    @property
    def is_geocentric(self) -> bool:
        return self.stations == [GEOCENTRE]

    def is_named(self, heading: Heading) -> bool:
        return heading in self.named.values()

    def values(self, heading: Heading) -> list[str]:
        """The first of the different values in a column."""
        if heading.column not in self._values:
            cells = dict.fromkeys(row.cells[heading.column] for row in self.sample)
            self._values[heading.column] = [cell for cell in cells if cell][:VALUES_JUDGED]
        return self._values[heading.column]

    def mostly(self, heading: Heading, test: Callable[[str], object]) -> bool:
        """Whether most of a column's values pass a test, so that a slip of the pen is outvoted."""
        values = self.values(heading)
        return sum(map(bool, map(test, values))) > len(values) / 2

    def settle(
        self, key: str, heading: Heading, subject: Subject, harmless: Iterable[str] = ()
    ) -> None:
        """Raise for a doubt about a column that is to be used, unless the curator has settled it.

        `harmless` has the meanings of those doubts that the table's own content has settled.
        """
        told = getattr(self.mapping, OPTIONS[subject])
        is_named = self.is_named(heading)
        for doubt in doubts_of(heading, subject):
            if doubt.meaning in harmless or (told and _answers(told, doubt)):
                continue
            if doubt.kind == "unknown" and is_named and not heading.quantities:
                continue  # the heading is in another language
            is_inexact = doubt.kind in ("open", "local", "sidereal")
            doubted = doubts.in_words(heading, doubt)
            if not ((is_named and (told or not is_inexact)) or (told and doubt.kind == "unknown")):
                raise self.doubt(f"{doubted}. {_advice(key, heading, subject, doubt)}")
            self.account.warn(f"{doubted}, and was passed over because of your options.")

    def origin(self, heading: Heading) -> str:
        """Where a column's clock or frame was found, for the account."""
        if self.table.declared.get(heading.column, "").strip():
            return f"as the file declares for {heading.column!r}"
        return f"from the heading {heading.column!r}"

    def doubt(self, sentences: str) -> AmbiguousError:
        return AmbiguousError(f"{self.table.name}: {quotable(sentences)}.")

    def lacking(self, what: str) -> AmbiguousError:
        columns = quotable(name_some(self.table.columns, 30))
        return AmbiguousError(f"{self.table.name} has {what}. Its columns: {columns}.")


def _answers(told: str, doubt: Word) -> bool:
    """Whether an option's value says exactly what a word only hinted at."""
    if doubt.kind == "sidereal":
        return told in clocks.SIDEREAL or (doubt.written in ("lst", "st") and clocks.is_local(told))
    return doubt.kind == "open" or (doubt.kind == "local" and clocks.is_local(told))


def _advice(key: str, heading: Heading, subject: Subject, doubt: Word) -> str:
    naming = doubts.naming(key, heading.column)
    match doubt.kind:
        case "local":
            return "Give --time-scale with the zone, such as UT+3, or LMT for local mean time"
        case "sidereal":
            return (
                "Give --time-scale LMST for local mean sidereal time or LAST for local apparent, "
                "or a zone such as UT+3 if it is standard time"
            )
        case "open":
            return "Give --frame: mean, apparent, FK4-mean, FK4-apparent, or an equinox like B1950"
        case "unknown":
            option = {"time": ", or give --time-scale", "place": ", or give --frame", "body": ""}
            return f"It could change the {subject}. If it does not, say {naming}{option[subject]}"
    if doubt.meaning == doubts.FROM_NOON:
        return "Give --day astronomical if they do, or --day civil if not"
    if doubt.meaning == doubts.GEOCENTRIC:
        return f"Give --station 500, and --ignore any column of stations; or else say {naming}"
    return (
        f"Only the {subject} as it was observed can be loaded: name its column with "
        f"--column {key}=NAME. If this is that column after all, say {naming}"
    )
