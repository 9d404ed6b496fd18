"""Giving an exposure its sources: from a list of them, or from a scan."""

import csv
import math
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Annotated, Any

import erfa
import numpy as np
import pydantic
from sqlalchemy import Connection, exists, insert, select, update

from archive.base import text
from archive.base.errors import BadFileError, FrametieError
from archive.base.settings import Settings
from archive.db.bulk import analyse, copy_arrays
from archive.db.sources import add_source, current_user, digest, lock_for_writing
from archive.plates.adding import SIMULATED_PREFIX, add_plates
from archive.plates.exposures import Series, one_exposure
from archive.plates.scans import extraction, headers
from archive.plates.scans.lists import SourceList, read_list
from archive.plates.scans.pixels import Scan, open_scan
from archive.plates.scans.storing import DETECTIONS, newest_lists, sha256_of
from archive.schema.measuring import Detector, detection, identification, source_list
from archive.schema.plates import plate
from archive.schema.sources import source, source_count

SIMULATED_KEY = "SIMULATD"
Positive = Annotated[float, pydantic.Field(gt=0)]


class Reading(Settings):
    """How to read a file. `archive.plates.measure` explains each."""

    extension: Annotated[int, pydantic.Field(ge=0)] | None = None
    encoding: str | None = None
    wcs: Path | None = None
    scale_arcsec_px: Positive | None = None
    technique: Detector | None = None
    negative: bool | None = None
    threshold_sigma: Positive = extraction.THRESHOLD_SIGMA
    station: str | None = None
    date: str | None = None
    duration_s: Positive | None = None


@dataclass
class Loaded:
    plate: str
    exposure: int
    detections: int
    unit: str
    technique: str
    has_wcs: bool
    scan_sha256: str | None = None
    negative: bool | None = None
    new: bool = False
    remarks: list[str] = field(default_factory=list)


def load_sources(
    connection: Connection,
    name: str,
    number: int | None,
    path: Path,
    reading: Reading,
    progress: Callable[[float], object] = lambda fraction: None,
) -> Loaded:
    """In the caller's transaction. A plate that the archive lacks is made from the header."""
    (name,) = Series.from_mapping({"plates": name}, "the plate").plates
    if "/" not in name:
        raise FrametieError(f"Name the plate as ARCHIVE/NUMBER, and not as {name}.")
    with text.open_content(path) as content:
        scan = open_scan(content, str(path), reading.extension)
        listed = (
            None if scan else read_list(content, str(path), reading.extension, reading.encoding)
        )
        known = scan or listed
        assert known
        if SIMULATED_KEY in known.header and not name.startswith(SIMULATED_PREFIX):
            raise FrametieError(f"{path} is simulated, and {name} is not.")
        wcs, remarks = _wcs(known, path, reading)
        row = _exposure(connection, name, number, known, wcs, path, reading, remarks)

        values: dict[str, Any] = {"wcs": wcs, "scan_sha256": None, "negative": None}
        if scan:
            values |= {"scan_sha256": sha256_of(path), "scan_path": str(path.resolve())}
            negative = (
                extraction.is_negative(scan) if reading.negative is None else reading.negative
            )
            values["negative"] = negative
            kept = _extracted(scan, values["scan_sha256"], negative, reading, progress)
            listed, file = read_list(kept, str(path)), f"{path.name}.cat"
            options: dict[str, Any] = {"scan_extension": reading.extension}
        else:
            kept, file = content, path.name
            part = reading.extension and f"extension {reading.extension}"
            options = {"sheet": part, "encoding": reading.encoding}
        assert listed
        values |= {"unit": listed.unit, "scale_arcsec_px": _scale(known.header, row, reading)}
        values["technique"] = reading.technique or headers.technique_of(known.header, row.tt.year)
        lock_for_writing(connection)
        values["source_id"] = _keep(connection, kept, file, listed, options, name, remarks)

    return Loaded(
        name,
        row.number,
        len(listed.detections),
        *(values["unit"], values["technique"], wcs is not None),
        *(values["scan_sha256"], values["negative"]),
        new=_store(connection, row, listed, values, remarks),
        remarks=remarks,
    )


def _corners(known: Scan | SourceList) -> tuple[Any, Any]:
    """The least and the greatest x, and the same of y."""
    if isinstance(known, Scan):
        return np.array([1.0, known.width]), np.array([1.0, known.height])
    x, y = known.detections.x, known.detections.y
    return np.array([x.min(), x.max()]), np.array([y.min(), y.max()])


def _wcs(known: Scan | SourceList, path: Path, reading: Reading) -> tuple[str | None, list[str]]:
    if isinstance(known, SourceList) and known.unit != "px":
        if reading.wcs:
            raise FrametieError(f"A WCS is for pixels, and {path} is in millimetres.")
        return None, []
    header = headers.read_header(reading.wcs) if reading.wcs else known.header
    try:
        cards = headers.wcs_cards(header, *_corners(known))
    except ValueError as cause:
        fault = f"The WCS of {reading.wcs or path} cannot be used: {cause}."
        if reading.wcs:
            raise FrametieError(fault) from None
        return None, [fault]
    if reading.wcs and cards is None:
        raise FrametieError(f"{reading.wcs} holds no WCS.")
    return cards, []


def _scale(header: headers.Header, row: Any, reading: Reading) -> float | None:
    if reading.scale_arcsec_px or row.scale_arcsec_px:
        return reading.scale_arcsec_px
    pixel_um = headers.positive(header, *headers.PIXEL_SIZES_UM)
    by_size = pixel_um and row.scale_arcsec_mm and pixel_um * row.scale_arcsec_mm / 1000
    return headers.positive(header, *headers.SCALES_ARCSEC) or by_size or None


def _exposure(
    connection: Connection,
    name: str,
    number: int | None,
    known: Scan | SourceList,
    wcs: str | None,
    path: Path,
    reading: Reading,
    remarks: list[str],
) -> Any:
    is_stored = connection.scalar(
        select(exists().where(plate.c.archive + "/" + plate.c.number == name))
    )
    cells = {}
    if not is_stored or reading.station or reading.date or reading.duration_s:
        cells = _logbook(known, wcs, path, reading)
        cells |= {"archive": name.partition("/")[0], "plate": name.partition("/")[2]}
        if _add_plate(connection, cells | {"exposure": number}, path, name):
            when = " ".join(
                str(cells[k]) for k in ("date", "start", "middle", "clock") if k in cells
            )
            end = "its start" if "start" in cells else "its middle"
            remarks.append(f"The plate {name} is new, with {when} as {end}.")
    return one_exposure(connection, name, number).row


def _logbook(
    known: Scan | SourceList, wcs: str | None, path: Path, reading: Reading
) -> dict[str, Any]:
    header = known.header
    duration_s = reading.duration_s or headers.positive(header, "EXPTIME", "XPOSURE")
    cells: dict[str, Any] = {"date": reading.date, "clock": "UT"}
    if not reading.date:
        cells = headers.time_cells(header, str(path), duration_s)
    if not (station := reading.station or header.get("MPCCODE") or header.get("OBSCODE")):
        raise FrametieError(
            f"The archive has no such plate, and {path} gives no MPC code for its station. "
            "Give --station, or first load its logbook with `frametie plates add`."
        )
    cells |= {"station": station, "duration_s": duration_s, "telescope": header.get("TELESCOP")}
    x, y = _corners(known)
    if wcs:
        points = [x.mean(), *x, x.mean(), x.mean()], [y.mean(), y.mean(), y.mean(), *y]
        centre, left, right, bottom, top = headers.by_wcs(wcs, *np.array(points))
        ra_deg, dec_deg = np.degrees(erfa.c2s(centre))
        cells |= {"centre_ra": f"{ra_deg % 360:.6f}", "centre_dec": f"{dec_deg:.6f}"}
        angles = erfa.sepp(left, right), erfa.sepp(bottom, top), erfa.pap(centre, top) % math.pi
        keys = ("width_deg", "height_deg", "rotation_deg")
        return cells | {key: f"{math.degrees(a):.4f}" for key, a in zip(keys, angles, strict=True)}
    if scale := reading.scale_arcsec_px or headers.positive(header, *headers.SCALES_ARCSEC):
        cells["width_deg"] = cells["height_deg"] = f"{max(np.ptp(x), np.ptp(y)) * scale / 3600:.4f}"
    with suppress(StopIteration):
        ra, dec = next(pair for pair in headers.POINTINGS if header.keys() >= {*pair})
        cells |= {"centre_ra": header[ra], "centre_dec": header[dec]}
        cells["frame"] = "B1950" if header.get("EQUINOX") == 1950 else None
    return cells


def _add_plate(connection: Connection, cells: dict[str, Any], path: Path, name: str) -> bool:
    """By way of a sheet of one row, which is checked and kept as any other is."""
    cells = {key: value for key, value in cells.items() if value is not None}
    with tempfile.TemporaryDirectory() as folder:
        sheet = Path(folder, f"{path.name[-200:]}.logbook.csv")
        with sheet.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([cells, cells.values()])
        try:
            return bool(add_plates(connection, sheet).new)
        except BadFileError as error:
            cause = error.problems[0].cause
    if "already in the archive" in cause:
        cause = "it is stored with other values. Leave out --station, --date and --duration-s"
    raise FrametieError(f"The plate {name} cannot be made from the header of {path}: {cause}.")


def _extracted(
    scan: Scan, sha256: str, negative: bool, reading: Reading, progress: Callable[[float], object]
) -> IO[bytes]:
    rows = extraction.extract(scan, negative, reading.threshold_sigma, progress)
    how = f"a {'negative' if negative else 'positive'}, above {reading.threshold_sigma:g} sigma"
    return extraction.as_sextractor(rows, f"By SEP, from the scan of SHA-256 {sha256}: {how}.")


def _keep(
    connection: Connection,
    content: IO[bytes],
    file: str,
    listed: SourceList,
    options: dict[str, Any],
    name: str,
    remarks: list[str],
) -> int:
    """Keep the list's file whole, and return its id."""
    simulated = name.startswith(SIMULATED_PREFIX)
    earlier = (
        select(source.c.simulated).join(source_list).where(source.c.sha256 == digest(content)[0])
    )
    if (not simulated) in connection.scalars(earlier).all():
        raise FrametieError(f"{file} cannot be of both a real and a simulated plate.")
    options = {key: value for key, value in options.items() if value is not None}
    source_id, is_new = add_source(connection, content, file, listed.format, options, simulated)
    if is_new:
        count = len(listed.detections)
        row = {"source_id": source_id, "what": DETECTIONS, "records": count, "lines": count}
        connection.execute(insert(source_count), row)
    return source_id


def _store(
    connection: Connection, row: Any, listed: SourceList, values: dict[str, Any], remarks: list[str]
) -> bool:
    """Returns whether the list is new to this exposure."""
    if old := newest_lists(connection, [row]).get(row.id):
        if all(getattr(old, key) == value for key, value in values.items() if key != "scan_path"):
            if old.scan_path != (path := values.get("scan_path")):
                moved = update(source_list).where(source_list.c.id == old.id)
                connection.execute(moved.values(scan_path=path))
                remarks.append(f"The scan is now known to be at {path}.")
            return False
        remarks.append(f"It takes the place of {old.file}, which is kept. Reduce the plate again.")
        if connection.scalar(select(exists().where(identification.c.source_list_id == old.id))):
            remarks.append("Positions from the earlier list stay until you decide on them anew.")
    new = insert(source_list).values(**values, exposure_id=row.id, added_by=current_user())
    list_id = connection.execute(new.returning(source_list.c.id)).scalar_one()
    columns = {"source_list_id": list_id, **vars(listed.detections), "by_hand": False}
    copy_arrays(connection, detection, columns)
    analyse(connection, detection)
    return True
