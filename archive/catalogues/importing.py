"""Loading a catalogue from its files, which are kept whole."""

from collections.abc import Sequence
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from typing import IO, Any, NamedTuple

from sqlalchemy import Connection, select
from sqlalchemy.dialects.postgresql import insert

from archive.base import text
from archive.base.errors import FrametieError
from archive.catalogues import fk4
from archive.catalogues.growing import each_once
from archive.catalogues.lookup import Catalogue, list_catalogues
from archive.catalogues.readers import esa
from archive.catalogues.readers.gaia import NotGaiaError, read_gaia
from archive.catalogues.readers.mapped import read_mapped
from archive.catalogues.readers.mapping import StarMapping
from archive.catalogues.readers.rows import StarRows, gather
from archive.catalogues.readers.scamp import read_scamp
from archive.catalogues.storing import store_catalogue
from archive.db.sources import add_source, lock_for_writing
from archive.formats.vocabulary.account import Account
from archive.schema.catalogues import catalogue_source
from archive.schema.sources import source

LINES_SAMPLED = 100


class Imported(NamedTuple):
    catalogue: Catalogue
    new: bool  # false if the archive already had it, and nothing changed
    without_motion: int  # stored, but of use only near their epoch
    without_position: int  # left out
    already_had: int  # the stars of a catalogue that has grown, before it did
    account: Account  # of the first file, with the warnings of all


def import_catalogue(
    connection: Connection,
    name: str,
    paths: Sequence[Path],
    mapping: StarMapping | None = None,
    encoding: str | None = None,
    simulated: bool = False,
    names: Sequence[str] = (),
) -> Imported:
    """Load a catalogue, or add to one. Every file is read before anything is written.

    The files are kept under `names`, or else under their own.
    """
    options: dict[str, Any] = {"encoding": encoding} if encoding else {}
    if mapping:
        options["mapping"] = mapping.model_dump(mode="json", exclude_defaults=True)
    with ExitStack() as opened:
        contents = [opened.enter_context(text.open_content(path)) for path in paths]
        formats, parts, accounts = [], [], [Account() for _ in paths]
        for path, content, account in zip(paths, contents, accounts, strict=True):
            format, rows = read_stars(content, str(path), name, mapping, encoding, account)
            formats.append(format)
            parts.append(gather(rows, str(path)))
        stars = each_once([part.stars for part in parts], [*map(str, paths)])
        frame, note = mapping.frame if mapping else "ICRS", ""
        if frame == "FK4":
            stars, frame, note = fk4.to_fk5(stars), "FK5", fk4.NOTE
        aliases = [pair for part in parts for pair in part.aliases]
        lock_for_writing(connection)
        before = {each.id: each.stars for each in list_catalogues(connection)}
        catalogue, new = store_catalogue(
            connection,
            name,
            stars,
            frame,
            aliases=aliases,
            simulated=simulated,
            note=note,
            may_grow=True,
        )
        names = names or [path.name for path in paths]
        for file, content, format in zip(names, contents, formats, strict=True) if new else ():
            source_id, _ = add_source(connection, content, file, format, options, simulated)
            link = {"catalogue_id": catalogue.id, "source_id": source_id}
            connection.execute(insert(catalogue_source).on_conflict_do_nothing(), link)
    without_position = sum(part.without_position for part in parts)
    without_motion = int((~stars.has_motion).sum())
    account = accounts[0]
    account.warnings = list(dict.fromkeys(said for each in accounts for said in each.warnings))
    already_had = before.get(catalogue.id, 0)
    return Imported(catalogue, new, without_motion, without_position, already_had, account)


def files_of(connection: Connection, catalogue: Catalogue) -> dict[str, str]:
    """The format of each file that it came from, by name."""
    files = select(source.c.name, source.c.format).join(catalogue_source)
    return dict(
        connection.execute(files.where(catalogue_source.c.catalogue_id == catalogue.id)).all()
    )


def read_stars(
    content: IO[bytes],
    file: str,
    name: str,
    mapping: StarMapping | None,
    encoding: str | None,
    account: Account,
) -> tuple[str, StarRows]:
    """A file's format and its rows. `name` is the catalogue's. A table fills in `account`."""
    if mapping:
        return "star_table", read_mapped(content, file, mapping, name, encoding, account)
    if rows := read_scamp(content, file):
        return "scamp", rows
    sample = list(islice(text.lines(content, encoding), LINES_SAMPLED))
    for format, start in esa.STARTS.items():
        if any(map(start.match, sample)):
            return format, esa.READERS[format](text.lines(content, encoding))
    try:
        return "gaia_source", read_gaia(content, file, encoding, account)
    except NotGaiaError as error:
        raise FrametieError(
            f"{file} is not hip_main.dat, hip2.dat or tyc2.dat. Nor is it a Gaia extract: {error}\n"
            "Describe any other table with --mapping."
        ) from None
