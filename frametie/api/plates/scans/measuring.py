"""Giving plates their scans or source lists, and looking into them."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from astropy.table import Table

from archive.base.display import html_table
from archive.base.errors import FrametieError
from archive.plates.exposures import one_exposure
from archive.plates.images import measurements_of
from archive.plates.reduction.projection import ra_dec_deg
from archive.plates.scans.extraction import THRESHOLD_SIGMA
from archive.plates.scans.headers import by_wcs
from archive.plates.scans.storing import scan_of, scans_folder
from archive.plates.solutions import NotReducedError, newest_solution
from frametie.api.part import Part
from frametie.api.plates.columns import typed_table
from frametie.api.progress import Progress, reporting

SCAN_SUFFIXES = (".fits", ".fit", ".fts", ".fz", ".gz", ".tif", ".tiff")


@dataclass(frozen=True, repr=False)
class MeasuredPlate:
    """The sources that an exposure was given.

    Attributes:
        plate: The plate's name.
        exposure: The exposure's number.
        detections: How many sources the list has. `Plates.detections` lists them.
        unit: That of their coordinates, "px" or "mm".
        technique: "photographic", "ccd" or "cmos".
        has_wcs: Whether a WCS gives a first guess of where they lie.
        scan_sha256: The hash by which the scan is known, or None for a list.
        negative: Whether the scan's stars are dark, or None for a list.
        new: False if the exposure had these sources already.
        remarks: What else happened, in sentences.
    """

    plate: str
    exposure: int
    detections: int
    unit: str
    technique: str
    has_wcs: bool
    scan_sha256: str | None
    negative: bool | None
    new: bool
    remarks: list[str]

    @property
    def summary(self) -> str:
        """What was stored, in a line."""
        about = [self.technique, "with a WCS" if self.has_wcs else "without a WCS"]
        if self.scan_sha256:
            about.append("its stars are " + ("dark" if self.negative else "bright"))
        sources = f"{self.detections:,} sources{'' if self.new else ', as before'}"
        return f"{self.plate}, exposure {self.exposure}: {sources} ({'; '.join(about)})"

    def as_object(self) -> dict[str, Any]:
        """What `frametie plates measure --json` prints."""
        return asdict(self)

    def __repr__(self) -> str:
        return f"<{self.summary}>"

    def _repr_html_(self) -> str:
        return html_table(self.summary, (), (), self.remarks)


@dataclass(frozen=True, repr=False)
class Centroid:
    """One image on a scan, trailed or not. Pixels count from 1.

    Attributes:
        x: Its middle, which is a moving body's place at mid-exposure.
        y: The same in y.
        error_px: The error of the middle in one coordinate, from the noise of the scan.
        ends: The x, y of both ends of a trail, in no order of time; or None if it is no trail.
        length_arcsec: The trail's length, or None.
        angle_deg: Its position angle, from 0° to 180°, or None.
        ra_deg: The place of the middle on the sky, or None if that is unknown.
        dec_deg: The same in declination.
        placed_by: "reduction", or "WCS" for a rough place by the header alone, or None.
    """

    x: float
    y: float
    error_px: float
    ends: tuple[tuple[float, float], tuple[float, float]] | None
    length_arcsec: float | None = None
    angle_deg: float | None = None
    ra_deg: float | None = None
    dec_deg: float | None = None
    placed_by: str | None = None

    @property
    def sentences(self) -> list[str]:
        """All of it in words."""
        said = [f"The middle is at x {self.x:.2f}, y {self.y:.2f}, ± {self.error_px:.2f} px."]
        if self.ends:
            (x1, y1), (x2, y2) = self.ends
            said.append(f"It is a trail, from {x1:.1f}, {y1:.1f} to {x2:.1f}, {y2:.1f}.")
        if self.length_arcsec:
            said.append(
                f"That is {self.length_arcsec:.1f}″, at position angle {self.angle_deg:.0f}°."
            )
        if self.placed_by:
            place = f"RA {self.ra_deg:.6f}°, Dec {self.dec_deg:+.6f}°"
            rough = " Reduce the plate for a place that can be trusted." * (self.placed_by == "WCS")
            said.append(f"By the {self.placed_by}, the middle is at {place}.{rough}")
        return said

    def as_object(self) -> dict[str, Any]:
        """What `frametie plates centroid --json` prints."""
        return asdict(self)

    def __repr__(self) -> str:
        return f"<Centroid: {'a trail' if self.ends else 'an image'} at {self.x:.1f}, {self.y:.1f}>"

    def _repr_html_(self) -> str:
        return html_table(self.sentences[0], (), (), self.sentences[1:])


class Measuring(Part):
    """Scans and source lists."""

    def measure(
        self,
        plate: str,
        path: str | Path,
        *,
        exposure: int | None = None,
        wcs: str | Path | None = None,
        scale_arcsec_px: float | None = None,
        negative: bool | None = None,
        threshold_sigma: float = THRESHOLD_SIGMA,
        technique: Literal["photographic", "ccd", "cmos"] | None = None,
        extension: int | None = None,
        encoding: str | None = None,
        station: str | None = None,
        date: str | float | None = None,
        duration_s: float | None = None,
        progress: Progress = True,
    ) -> MeasuredPlate:
        """Give an exposure its sources, from a scan or from a list of them. Then `reduce` it.

        A list is SExtractor's (text, FITS or LDAC), astrometry.net's, or any table with x and y.
        A scan is a FITS or TIFF image, on which the sources above `threshold_sigma` are found;
        `negative` says that its stars are dark, if that is not to be told from the pixels. The
        scan stays where it lies, and is known by its hash. `extension` chooses a part of a file.

        To match the stars, the header's WCS is the first guess, or that in the file `wcs`.
        Without one, the plate needs a centre and a scale, which `scale_arcsec_px` can give.

        A plate that the archive lacks is made from the file's header, with its `station`, and
        with `date` (the middle of the exposure, in UT) and `duration_s` if the header lacks those.

        >>> _ = Path("frame.csv").write_text("x,y,flux\\n10.5,20.5,900\\n300.2,411.7,500\\n")
        >>> archive.plates.measure("mine/1", "frame.csv", station="089", date="1988-09-29 21:11:51")
        <mine/1, exposure 1: 2 sources (photographic; without a WCS)>
        """
        from archive.plates.scans.loading import Reading, load_sources

        of_file = {"extension": extension, "encoding": encoding, "wcs": wcs, "negative": negative}
        of_image = {"scale_arcsec_px": scale_arcsec_px, "threshold_sigma": threshold_sigma}
        of_plate = {"station": station, "date": date and str(date), "duration_s": duration_s}
        given = {**of_file, **of_image, **of_plate, "technique": technique}
        reading = Reading.from_mapping(given, "the options")
        with reporting(progress) as report, self._transaction() as connection:
            report(f"Reading {Path(path).name}")
            loaded = load_sources(
                connection, plate, exposure, Path(path), reading,
                lambda done: report("Finding the sources", done),
            )  # fmt: skip
        return MeasuredPlate(**vars(loaded))

    def scans(self) -> list[Path]:
        """The images in the folder that FRAMETIE_SCANS names, which the dashboard offers.

        >>> archive.plates.scans()
        []
        """
        folder = scans_folder()
        found = folder.iterdir() if folder and folder.is_dir() else ()
        return sorted(p for p in found if p.suffix.lower() in SCAN_SUFFIXES and p.is_file())

    def detections(
        self, plate: str, *, exposure: int | None = None, unmatched: bool = False
    ) -> Table:
        """Every measured image of a reduced exposure with its place on the sky, brightest first.

        `star` names the catalogue's star that lies there, and `in_fit` says whether the plate
        constants rest on it. With `unmatched`, only the images that are no star are listed: the
        place to look for unknown objects, whose trails have a large `elongation`. `mag` is a rough
        magnitude on the catalogue's scale, and `line` is the image's line in its list.

        >>> sheet, stars, mapping = archive.plates.template(example=True)
        >>> _ = archive.catalogues.add("example-stars", stars, mapping=mapping)
        >>> _ = archive.plates.add(sheet), archive.plates.reduce(catalogue="example-stars")
        >>> archive.plates.detections("simulated-example/101")["star"].tolist()[0]
        'HIP 46781'
        """
        from archive.plates.identification.survey import Survey

        with self._transaction() as connection:
            (measured,) = measurements_of(connection, [one_exposure(connection, plate, exposure)])
            survey = Survey(newest_solution(measured))
            stars, listed = survey.stars, survey.images.detections
        ra_deg, dec_deg = ra_dec_deg(survey.sky)
        columns = {"line": survey.lines, "x": survey.xy[:, 0], "y": survey.xy[:, 1]}
        columns |= {"ra_deg": ra_deg, "dec_deg": dec_deg, "error_arcsec": survey.errors_arcsec}
        columns |= {
            "mag": survey.mags,
            "elongation": listed.elongation if listed else np.nan * ra_deg,
        }
        empty = typed_table([], line=int, **dict.fromkeys([*columns][1:], float))
        table = Table({name: np.ma.masked_invalid(values) for name, values in columns.items()})
        for name in columns:
            table[name].unit = empty[name].unit
        table["x"].unit = table["y"].unit = "pix" if measured.unit == "px" else "mm"
        table["star"], table["in_fit"] = np.ma.masked_equal(stars, ""), survey.in_fit
        order = np.argsort(survey.mags, kind="stable")
        return table[order[stars[order] == ""] if unmatched else order]

    def centroid(self, plate: str, at: Sequence[float], *, exposure: int | None = None) -> Centroid:
        """Measure the image nearest to the pixel `at` on a scan, with the ends of its trail.

        It stores nothing, and needs no reduction. `accept` and `label` measure in the same way.

        >>> files = archive.plates.simulate(progress=False)
        >>> _ = archive.plates.add(files.logbook), archive.plates.measure(files.plate, files.scan)
        >>> archive.plates.centroid(files.plate, files.unknown_at)
        <Centroid: a trail at ...>
        """
        from archive.plates.scans.trails import measure_image

        if len(at) != 2:
            raise FrametieError("A place on a plate is two numbers, x and y.")
        with self._transaction() as connection:
            (measured,) = measurements_of(connection, [one_exposure(connection, plate, exposure)])
            with scan_of(measured.listed) as scan:
                image = measure_image(scan, measured.listed.negative, at[0], at[1])
            found = Centroid(image.x, image.y, image.error, image.ends)
            points = np.array([(image.x, image.y), *(image.ends or ())])
            try:
                return _placed(found, newest_solution(measured).to_sky(points), "reduction")
            except NotReducedError:
                cards = measured.listed.wcs
                return _placed(found, by_wcs(cards, *points.T), "WCS") if cards else found


def _placed(found: Centroid, vectors: np.ndarray, how: str) -> Centroid:
    """`vectors` has the middle, and then the ends if there are any."""
    import erfa

    ra_deg, dec_deg = map(float, ra_dec_deg(vectors[0]))
    told: dict[str, Any] = {"ra_deg": ra_deg, "dec_deg": dec_deg, "placed_by": how}
    if found.ends:
        told["length_arcsec"] = math.degrees(erfa.sepp(*vectors[1:])) * 3600
        told["angle_deg"] = math.degrees(erfa.pap(*vectors[1:])) % 180
    return replace(found, **told)
