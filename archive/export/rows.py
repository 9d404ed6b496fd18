"""What the writers of the MPC's formats share: rows with their UT, and the count of losses."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence, Sized
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any, NamedTuple, TypeVar

from archive.base.record import RADAR_KINDS
from archive.base.timescales import from_tt
from archive.formats.fields import MJD_ZERO

Row = Any  # an observation as `archive.export.observations` selects it
Pieces = Iterable[Sequence[Row]]
Written = TypeVar("Written")
Piece = TypeVar("Piece", bound=Sized)


class CannotHoldError(Exception):
    """The format has no true way to write this observation. The message names the kind."""


class Moment(NamedTuple):
    """UTC, or UT1 before 1962."""

    day: date
    seconds: float


@dataclass
class Tally:
    written: int = 0
    left_out: Counter[str] = field(default_factory=Counter)
    lost: Counter[str] = field(default_factory=Counter)

    def counting(self, pieces: Iterable[Piece]) -> Iterator[Piece]:
        for piece in pieces:
            self.written += len(piece)
            yield piece

    def converted(
        self, pieces: Pieces, convert: Callable[[Row, Moment, set[str]], Written]
    ) -> Iterator[Written]:
        """Each row that the format can hold. `convert` adds what it drops to its last argument."""
        for rows in pieces:
            days, seconds = from_tt([row.tt for row in rows], "UT")
            for row, mjd, second in zip(rows, days.tolist(), seconds.tolist(), strict=True):
                lost = {"the flags"} if row.flags else set()
                try:
                    _check(row)
                    converted = convert(row, Moment(MJD_ZERO + timedelta(mjd), second), lost)
                except CannotHoldError as cause:
                    self.left_out[str(cause)] += 1
                    continue
                self.written += 1
                self.lost.update(lost)
                yield converted


def _check(row: Row) -> None:
    if not row.current:
        raise CannotHoldError("replaced or withdrawn by a curator")
    if row.kind not in ("position", *RADAR_KINDS):
        raise CannotHoldError(f"of the kind {row.kind}")
    if len(row.station) != 3:
        raise CannotHoldError("from a station with no MPC code")
