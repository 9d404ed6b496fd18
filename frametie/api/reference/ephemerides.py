"""Planetary ephemerides."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from archive.base.display import html_table
from archive.base.errors import FrametieError
from archive.base.timescales import calendar_date, read_epoch
from archive.base.units import Quantity
from archive.formats.kernels import Kernel, describe_kernel
from archive.reference.ephemerides import get_kernel, list_kernels, register_kernel
from frametie.api.part import Part

if TYPE_CHECKING:
    from solver.arrays import Floats

__all__ = ["DirectTie", "Ephemerides", "Kernel"]


@dataclass(frozen=True, repr=False)
class DirectTie:
    """The rotation of one ephemeris's frame against another's.

    Attributes:
        a: The ephemeris that takes the place of a solve's dynamical frame.
        b: The one that takes the place of its catalogue.
        since: The first year compared.
        until: The last.
        epoch_jd: The epoch of the angles.
        parameters: The angles `eps_x`, `eps_y` and `eps_z`, and their rates `omega_x` and so on.
        covariance: Of the parameters, in their order and units.
    """

    a: str
    b: str
    since: int
    until: int
    epoch_jd: float
    parameters: dict[str, Quantity]
    covariance: Floats

    NOTE = "The errors show how far the two orbits are from differing by a rotation alone."

    @property
    def title(self) -> str:
        """What was compared, over which years, and at which epoch."""
        return (
            f"{self.b.upper()} − {self.a.upper()}, direct, over {self.since}–{self.until}, "
            f"at {calendar_date(self.epoch_jd)} (JD {self.epoch_jd})"
        )

    @property
    def rows(self) -> list[tuple[str, str, str]]:
        """Each parameter's name, its unit, and its value with its error as text."""
        from solver.results.wording import quantity

        return [(name, each.unit, quantity(each)) for name, each in self.parameters.items()]

    def as_object(self) -> dict[str, Any]:
        """The object that `frametie ephemeris tie --json` prints."""
        parameters = {name: each._asdict() for name, each in self.parameters.items()}
        return vars(self) | {"parameters": parameters, "covariance": self.covariance.tolist()}

    def __repr__(self) -> str:
        angles = ", ".join(f"{self.parameters[f'eps_{axis}'].value:.2f}" for axis in "xyz")
        return f"<DirectTie {self.b} − {self.a}: ε = ({angles}) mas>"

    def _repr_html_(self) -> str:
        return html_table(self.title, ["", "unit", "value"], self.rows, [self.NOTE])


class Ephemerides(Part):
    """Planetary ephemerides. Each defines a dynamical frame; DE200 and DE440 come installed."""

    def add(
        self, path: str | Path, *, name: str | None = None, constants: str | Path | None = None
    ) -> Kernel:
        """Register an SPK kernel of type 2 or 3, so that a spec can name it. It is used in place.

        A solve needs the masses that the ephemeris was made with. `constants` is a file of them;
        by default they are sought beside the kernel, and then in its comments. The default `name`
        is the file's.

        >>> de200 = archive.ephemerides.get("de200")
        >>> archive.ephemerides.add(de200.file, name="mine")
        <Kernel mine: 1959-12-10 to 2030-01-11>
        """
        path = Path(path)
        name = (name or path.stem).lower()
        if not re.fullmatch(r"[\w.-]+", name):
            raise FrametieError(
                f"{name!r} cannot name an ephemeris: give a single word with --name."
            )
        described = describe_kernel(name, path, None if constants is None else Path(constants))
        with self._transaction() as connection:
            register_kernel(connection, described)
        return described

    def get(self, name: str) -> Kernel:
        """One ephemeris, with its file, its span and its constants.

        >>> archive.ephemerides.get("DE200").constants["AU"]
        149597870.66
        """
        with self._transaction() as connection:
            return get_kernel(connection, name)

    def tie(
        self,
        a: str,
        b: str,
        *,
        since: int = 1961,
        until: int = 1995,
        epoch: str | float = 2448439.5,
    ) -> DirectTie:
        """The rotation of `b` against `a`, from their orbits of the Earth and Moon.

        No observation enters. As DE440 is aligned with the ICRS, its tie to DE200 is what a solve
        of Hipparcos's observations on DE200 should find. `epoch` is a date, a Julian year or a JD.

        >>> archive.ephemerides.tie("de200", "de440")
        <DirectTie de440 − de200: ε = (...) mas>
        """
        from solver.dynamics.ephemeris import Ephemeris
        from solver.results.direct_tie import direct_tie

        if not (1 <= since <= 9999 and 1 <= until <= 9999):
            raise FrametieError("`since` and `until` are years, such as 1961 and 1995.")
        epoch_jd, first, second = read_epoch(str(epoch)), self.get(a), self.get(b)
        tie = direct_tie(Ephemeris(first), Ephemeris(second), (since, until), epoch_jd)
        return DirectTie(
            first.name, second.name, since, until, epoch_jd, tie.parameters, tie.covariance
        )

    def list(self) -> list[Kernel]:
        """The ephemerides that a solve can use, by name.

        >>> [kernel.name for kernel in archive.ephemerides.list()]
        ['de200', 'de440']
        """
        with self._transaction() as connection:
            return list_kernels(connection)
