"""What a user can say about a file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from archive.base import text
from archive.base.errors import FrametieError
from archive.base.limits import check_value


@dataclass(frozen=True)
class ReadOptions:
    """None leaves it to the content. Most are for a curator's own table."""

    format: str | None = None
    encoding: str | None = None
    mapping: Path | None = None
    time_scale: str | None = None
    frame: str | None = None
    ra_unit: str | None = None
    date_order: str | None = None
    station: str | None = None
    body: str | None = None
    sheet: str | None = None
    columns: dict[str, str] | None = None  # what columns hold, by the keys of a mapping file
    ignore: list[str] | None = None
    day: str | None = None
    duration_s: float | None = None

    def __post_init__(self) -> None:
        try:
            for name, value in vars(self).items():
                check_value(
                    value if isinstance(value, dict | list) else str(value), f"The option {name}"
                )
        except ValueError as cause:
            raise FrametieError(f"{cause}.") from None

    def as_json(self) -> dict[str, Any]:
        """What was set, to be stored with the source. The mapping is its TOML, not its path."""
        told = {name: value for name, value in vars(self).items() if value is not None}
        if self.mapping is not None:
            told["mapping"] = text.read_settings(self.mapping)
        return told


def flag_of(option: str) -> str:
    """The flag of the command line that sets an option."""
    return "--column" if option == "columns" else f"--{option.replace('_', '-')}"
