"""The empty sheet, and the example, for a curator to start from."""

from pathlib import Path

from archive.base.errors import FrametieError
from archive.formats.plate_columns import COLUMNS
from archive.reference.packaged import DATA

EXAMPLE = ("simulated-plates.csv", "example-stars.csv", "example-stars.toml")
GUIDE = """\
# One row for each image of a star or a minor planet. Every row needs its archive and plate.
# The columns from station to frame are needed on only one row of their plate or exposure.
# Format all cells as text first: a spreadsheet changes plate numbers and dates and angles.
# clock: UT or a zone such as UT+3 or LMT or LMST or LAST. day: civil or evening or astronomical.
"""


def write_template(folder: Path, example: bool = False) -> list[Path]:
    """It never overwrites: the file in the way may hold a curator's work."""
    if example:
        files = {folder / name: (DATA / "plates" / name).read_text("utf-8") for name in EXAMPLE}
    else:
        files = {folder / "plates.csv": GUIDE + ",".join(COLUMNS) + "\n"}
    if taken := [path for path in files if path.exists()]:
        raise FrametieError(f"{taken[0]} already exists: move it, or name another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, content in files.items():
            path.write_text(content, "utf-8")
    except OSError as error:
        raise FrametieError(f"Cannot write in {folder}: {error.strerror}.") from None
    return list(files)
