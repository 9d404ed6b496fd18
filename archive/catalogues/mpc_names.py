"""The name by which the MPC knows a catalogue, whatever its curator called it."""

import re

from sqlalchemy import Connection

from archive.catalogues.importing import files_of
from archive.catalogues.lookup import Catalogue
from archive.formats.mpc.mpc_codes import CATALOGUES

BY_FORMAT = {"hip2": "Hip2", "hip_main": "Hip1", "tycho2": "Tyc2"}
SPELT_OUT = {"hipparcos2": "Hip2", "tycho1": "Tyc1", "tycho2": "Tyc2", "gaiaedr3": "Gaia3E"}
SPELT_OUT |= {f"gaiadr{release}": f"Gaia{release}" for release in "123"}


def mpc_name(connection: Connection, catalogue: Catalogue) -> str | None:
    """By the files that it came from, or else by its own name or that of its stars."""
    formats = set(files_of(connection, catalogue).values())
    if len(formats) == 1 and (name := BY_FORMAT.get(min(formats))):
        return name
    by_own_name = by_spelling(catalogue.name)
    if formats and catalogue.prefix.startswith("Gaia ") and by_own_name != "Gaia3E":
        return by_spelling(catalogue.prefix)  # EDR3 has the stars of DR3, under the same names
    return by_own_name


def by_spelling(name: str) -> str | None:
    def letters(text: str) -> str:
        return re.sub(r"[-_ .]", "", text).lower()

    return ({letters(each): each for each in CATALOGUES.values()} | SPELT_OUT).get(letters(name))
