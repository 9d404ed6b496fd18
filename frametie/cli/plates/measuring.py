"""Commands that give plates their scans or source lists, and look into them."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from frametie.cli.common import Db, Json, opened, print_json, print_table
from frametie.cli.data.loading import Encoding
from frametie.cli.plates.options import Exposure, Plate, fixed, text

SHOWN = 50


def simulate(
    folder: Annotated[Path, typer.Argument(help="Where to write.")] = Path(),
    clock_error_s: Annotated[float, text("Make the logbook's times early by this.", "S")] = 0,
    db: Db = None,
    json: Json = False,
) -> None:
    """Write the logbook, the scan and the stars of a simulated plate, to practise on."""
    with opened(db) as archive:
        made = archive.plates.simulate(folder, clock_error_s=clock_error_s)
    if json:
        print_json(made.as_object())
        return
    print(*(f"Wrote {path}" for path in made.files), sep="\n")
    print(f"SIMULATED: the plate {made.plate} was never taken. `frametie plates add` loads it.")


def measure(
    plate: Plate,
    file: Annotated[Path, typer.Argument(help="A FITS or TIFF scan, or a list of its sources.")],
    exposure: Exposure = None,
    wcs: Annotated[Path | None, text("A first guess, in place of the header's.", "FILE")] = None,
    scale_arcsec_px: Annotated[
        float | None, text("Roughly, if neither a WCS nor the logbook gives it.", "SCALE")
    ] = None,
    negative: Annotated[
        bool | None,
        typer.Option("--negative/--positive", help="Dark or bright stars. Default: as they look."),
    ] = None,
    threshold_sigma: Annotated[
        float, text("How far above a scan's noise a source is.", "SIGMA")
    ] = 4.0,
    technique: Annotated[
        str | None, text("Default: by the header, or else a plate.", "photographic|ccd|cmos")
    ] = None,
    extension: Annotated[
        int | None, text("Which part of a FITS or TIFF file, from 0.", "N")
    ] = None,
    encoding: Encoding = None,
    station: Annotated[str | None, text("For a plate that is not stored yet.", "CODE")] = None,
    date: Annotated[
        str | None, text("The middle of its exposure in UT, if the header lacks it.", "TIME|JD")
    ] = None,
    duration_s: Annotated[float | None, text("Of its exposure, likewise.", "S")] = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Give a plate its sources, from a scan or from a list by SExtractor or astrometry.net.

    A plate that the archive lacks is made from the file's header and --station.
    """
    told: dict[str, Any] = {"exposure": exposure, "wcs": wcs, "scale_arcsec_px": scale_arcsec_px}
    told |= {"negative": negative, "threshold_sigma": threshold_sigma, "technique": technique}
    told |= {"extension": extension, "encoding": encoding}
    with opened(db) as archive:
        measured = archive.plates.measure(
            plate, file, **told, station=station, date=date, duration_s=duration_s
        )
    if json:
        print_json(measured.as_object())
    else:
        print(measured.summary, *measured.remarks, sep="\n")


def detections(
    plate: Plate,
    exposure: Exposure = None,
    unmatched: Annotated[
        bool, typer.Option("--unmatched", help="Only those that are no star.")
    ] = False,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="Write them all: CSV, ECSV, VOTable or Parquet."),
    ] = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """List the images on a reduced plate with their places on the sky, the brightest first."""
    from frametie.api.output import write_table
    from frametie.api.rows import rows_of

    with opened(db) as archive:
        table = archive.plates.detections(plate, exposure=exposure, unmatched=unmatched)
    if output:
        write_table(table, output, None)
        print(f"Wrote {len(table):,} images to {output}.", file=sys.stderr if json else None)
    if json:
        print_json({"detections": rows_of(table)})
    elif not output:
        digits = {"line": 0, "x": 2, "y": 2, "ra_deg": 6, "dec_deg": 6, "mag": 1, "elongation": 1}
        print_table(
            ["line", "x", "y", "RA (deg)", "Dec (deg)", "mag", "elongation", "star"],
            (
                [*(fixed(row[key], n) for key, n in digits.items()), row["star"]]
                for row in rows_of(table[:SHOWN])
            ),
            align="rrrrrrr",
        )
        if len(table) > SHOWN:
            print(f"These are the first {SHOWN} of {len(table):,}: -o FILE writes them all.")


def centroid(
    plate: Plate,
    at: Annotated[
        tuple[float, float], text("A pixel on or near the image, counted from 1.", "X Y")
    ],
    exposure: Exposure = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Measure one image on a scan, with the ends of its trail. Nothing is stored."""
    with opened(db) as archive:
        found = archive.plates.centroid(plate, at, exposure=exposure)
    if json:
        print_json(found.as_object())
    else:
        print(*found.sentences, sep="\n")
