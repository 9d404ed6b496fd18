"""The YAML in which Astropy describes a table, within ECSV, FITS and Parquet."""

from typing import Any

from archive.base.errors import FrametieError
from archive.base.limits import DEEPEST_NESTING, LARGEST_SETTINGS_BYTES
from archive.formats.containers.table import Row, Rows, Table

SERIALIZED = "__serialized_columns__"  # what was a Time or a SkyCoord, and is now plain columns
DATE_FORMATS = ("iso", "isot", "fits", "datetime", "datetime64")


def describe(table: Table, yaml: list[str]) -> Table:
    """Give a table the units, keywords, clocks and frames that its YAML declares."""
    from astropy.table.meta import YamlParseError, get_header_from_yaml
    from yaml import YAMLError

    try:
        _check_yaml("\n".join(yaml))
        header: dict[str, Any] = get_header_from_yaml(yaml)
        for column in header["datatype"]:
            for key, known in (("unit", table.units), ("description", table.descriptions)):
                known |= {column["name"]: str(column[key])} if column.get(key) else {}
        meta = dict(header.get("meta", {}))
        for name, mixin in meta.pop(SERIALIZED, {}).items():
            _declare(table, name, mixin)
        table.comments += map(str, meta.pop("comments", ()))
        meta |= meta.pop("keywords") if isinstance(meta.get("keywords"), dict) else {}
        table.metadata |= {str(key): str(value) for key, value in meta.items()}
    except (YAMLError, YamlParseError, AttributeError, KeyError, TypeError, ValueError):
        raise FrametieError(f"{table.name} has a damaged ECSV header.") from None
    return table


def _declare(table: Table, name: str, mixin: dict[str, Any]) -> None:
    kind = mixin["__class__"].rpartition(".")[2]
    if kind == "Time":
        format = "" if mixin["format"] in DATE_FORMATS else mixin["format"]
        if f"{name}.jd1" in table.columns:
            table.rows, table.batches, format = _joined(table.rows, name), None, "jd"
            others = (column for column in table.columns if column != f"{name}.jd2")
            table.columns = [name if column == f"{name}.jd1" else column for column in others]
        table.declared[name] = f"{mixin['scale']} {format}"
    elif kind == "SkyCoord":
        words = [mixin["frame"].replace("tete", "apparent")]
        if mixin["frame"] in ("fk4", "fk5"):
            equinox = mixin["equinox"]
            words.append(equinox.byear_str if mixin["frame"] == "fk4" else equinox.jyear_str)
        table.declared |= dict.fromkeys((f"{name}.ra", f"{name}.dec"), " ".join(words))


def _joined(rows: Rows, name: str) -> Rows:
    """The two parts of a Julian Date in one cell, as FITS has them."""
    for row in rows:
        if isinstance(row, Row):
            parts = row.cells.pop(f"{name}.jd1"), row.cells.pop(f"{name}.jd2")
            row.cells[name] = " ".join(parts).strip()
        yield row


def _check_yaml(written: str) -> None:
    """An alias repeats an earlier node, as an XML entity does, so count what they come to."""
    import yaml

    sizes: dict[str | None, int] = {}  # by anchor
    open_nodes: list[tuple[str | None, int]] = []  # each one's anchor, and the size before it
    size = 0
    for event in yaml.parse(written, yaml.SafeLoader):
        if isinstance(event, yaml.CollectionStartEvent):
            open_nodes.append((event.anchor, size))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = open_nodes.pop()
            sizes[anchor] = size - before
        elif isinstance(event, yaml.ScalarEvent):
            sizes[event.anchor] = len(event.value)
        size += 1 + (sizes.get(event.anchor, 0) if isinstance(event, yaml.AliasEvent) else 0)
        if len(open_nodes) > DEEPEST_NESTING or size > LARGEST_SETTINGS_BYTES:
            raise ValueError("too deep or too large")
