"""Tables of star-catalogue biases."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from archive.base.display import html_table
from archive.reference.biases import load_biases
from frametie.api.part import Part


@dataclass(frozen=True, repr=False)
class BiasTable:
    """The errors of star catalogues against Gaia, tile by tile over the sky.

    Attributes:
        name: What specs call it.
        nside: Of its HEALPix tiles, of which there are 12 nside².
        catalogues: The star catalogues that it covers.
    """

    name: str
    nside: int
    catalogues: list[str]

    def as_object(self) -> dict[str, Any]:
        """The object that `frametie biases add --json` prints."""
        return dict(vars(self))

    def __str__(self) -> str:
        return f"{self.name} has nside {self.nside}, and covers {', '.join(self.catalogues)}."

    def __repr__(self) -> str:
        return f"<BiasTable {self.name}: nside {self.nside}, {len(self.catalogues)} catalogues>"

    def _repr_html_(self) -> str:
        return html_table("Star-catalogue biases", [], [], [str(self)])


class Biases(Part):
    """Tables of star-catalogue biases, which a spec can subtract from observed positions."""

    def add(
        self,
        path: str | Path,
        *,
        name: str = "bias",
        order: Literal["ring", "nested"] | None = None,
    ) -> BiasTable:
        """Load a `bias.dat`, as JPL publishes it (Eggl et al. 2020).

        `order` is that of its HEALPix tiles. By default it is read from the `tiles.dat` beside it.

        >>> _ = Path("bias.dat").write_text("! o\\n" + "0.05 0.2 0 0\\n" * 12)
        >>> archive.biases.add("bias.dat", order="ring").catalogues
        ['USNOB1']
        """
        with self._transaction() as connection:
            table = load_biases(connection, Path(path), name, order)
        return BiasTable(table.name, table.nside, table.catalogues)
