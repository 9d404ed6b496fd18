"""One plate as it is stored: its exposures, what was measured on them, and their reductions."""

from copy import deepcopy
from datetime import datetime

from astropy.table import Table

from archive.base.display import html_table
from archive.base.errors import FrametieError
from archive.plates.layout import in_tangent_plane
from archive.plates.reduction.inputs import Method
from archive.plates.reports import Data
from frametie.api.plates.columns import typed_table

CELLS = {
    "duration_s": "duration {cell} s",
    "clock_correction_s": "clock correction {cell} s",
    "limiting_mag": "limiting magnitude {cell}",
}


class Reduction:
    """One version of an exposure's reduction.

    Attributes:
        version: 1 for the exposure's first reduction, and so on.
        name: The label that it was given, if any.
        catalogue: The name of the catalogue of its reference stars.
        method: The options of `archive.plates.reduce`. It is empty for published dependences.
        constants: The plate constants, by name.
        sigma_mas: The scatter of the stars about the fit, in one coordinate.
        stars_used: How many stars are in the fit.
        stars_rejected: How many more were rejected from it.
        warnings: What the curator should know of it.
    """

    def __init__(self, data: Data) -> None:
        self._data = data
        self.version: int = data["version"]
        self.name: str | None = data["name"]
        self.catalogue: str = data["catalogue"]
        self.method: Data = data["method"]
        self.constants: dict[str, float] = data["constants"]
        self.sigma_mas: float | None = data["sigma_mas"]
        self.stars_used: int = data["stars_used"]
        self.stars_rejected: int = data["stars_rejected"]
        self.warnings: list[str] = data["warnings"]

    @property
    def method_in_brief(self) -> str:
        """The model, and whatever else differs from the defaults."""
        if not self.method:
            return "dependences"
        unusual = Method.as_stored(self.method).model_dump(exclude_defaults=True, exclude={"model"})
        return ", ".join([self.method["model"], *(f"{k}={value}" for k, value in unusual.items())])

    @property
    def summary(self) -> str:
        """Its catalogue and method, and how its stars fitted, in a line."""
        scatter = "" if self.sigma_mas is None else f", scatter {self.sigma_mas:,.0f} mas"
        stars = f"{self.stars_used:,} stars used and {self.stars_rejected:,} rejected"
        return f"catalogue {self.catalogue}, model {self.method_in_brief}; {stars}{scatter}"

    def field(self) -> Table:
        """Where its stars and bodies lie in the tangent plane: ξ is to the east, and η north."""
        return typed_table(
            in_tangent_plane(self._data),
            line=int,
            star=str,
            body=str,
            xi_arcmin=float,
            eta_arcmin=float,
            residual_ra_mas=float,
            residual_dec_mas=float,
            rejected=bool,
        )

    def __repr__(self) -> str:
        return f"<Reduction {self.version}: {self.summary}>"


def _in_words(column: str, cell: object) -> str:
    return CELLS.get(column, "{column} {cell}").format(column=column, cell=cell)


class Exposure:
    """One exposure of a plate.

    Attributes:
        plate: The plate's name.
        number: The exposure's number on its plate.
        tt: The middle of the exposure, in TT.
        logbook: The sheet's cells about the time, as they were written.
        details: Its limiting magnitude, and the sheet's cells in columns of the curator's own.
        source_list: The `file`, the number of `sources` and the scan that it is measured by, as a
            dict; or None if it has no list.
        reductions: Every `Reduction` of it, the oldest first.
    """

    def __init__(self, plate: str, data: Data) -> None:
        self._data = data
        self.plate = plate
        self.number: int = data["exposure"]
        self.tt: datetime = data["tt"]
        self.logbook: dict[str, str] = data["logbook"]
        limit = {} if data["limiting_mag"] is None else {"limiting_mag": data["limiting_mag"]}
        self.details: Data = limit | data["details"]
        self.source_list: Data | None = data["source_list"]
        self.reductions = tuple(map(Reduction, data["reductions"]))

    @property
    def is_measured(self) -> bool:
        """False while the archive has only its logbook."""
        return bool(self.source_list or self._data["stars"])

    @property
    def remarks(self) -> list[str]:
        """Its logbook, its time and its source list, in sentences."""
        cells = ", ".join(_in_words(*each) for each in (self.logbook | self.details).items())
        remarks = [f"Exposure {self.number}: {cells}"]
        remarks.append(f"Its middle is {self.tt.isoformat(' ', 'milliseconds')} TT.")
        if listed := self.source_list:
            origin = f"the scan {listed['scan_path']}" if listed["scan_path"] else listed["file"]
            remarks.append(f"It has {listed['sources']:,} sources, from {origin}.")
        return remarks + ["It is not measured yet."] * (not self.is_measured)

    def reduction(self, version: int | None = None) -> Reduction | None:
        """The reduction of this version, or else the newest: None if there is none yet."""
        if version is None:
            return self.reductions[-1] if self.reductions else None
        for each in self.reductions:
            if each.version == version:
                return each
        raise FrametieError(f"Exposure {self.number} of {self.plate} has no reduction {version}.")

    def stars(self, version: int | None = None) -> Table:
        """The measured stars, with their residuals in a reduction: by default the newest.

        A residual is plate minus catalogue. `left_out` says why a star is not in the fit. Of a
        source list, only the stars that the reduction took are here.
        """
        reduction = self.reduction(version)
        used = {star["line"]: star for star in reduction._data["stars"]} if reduction else {}
        rows = [star | used.get(star["line"], {}) for star in self._data["stars"]]
        if reduction and reduction._data["source_list_id"]:
            rows = [dict(star) for star in used.values()]
        for row in rows:
            unused = "not in the catalogue" if reduction and row["line"] not in used else None
            row["left_out"] = "rejected" if row.get("rejected") else unused
        return typed_table(
            rows,
            line=int,
            star=str,
            residual_ra_mas=float,
            residual_dec_mas=float,
            left_out=str,
            x_mm=float,
            y_mm=float,
            x_px=float,
            y_px=float,
            orientation=str,
            mag=float,
            dependence=float,
            note=str,
        )

    def bodies(self) -> Table:
        """The minor planets that its sheet measures."""
        measured = dict.fromkeys(("x_mm", "y_mm", "x_px", "y_px", "mag"), float)
        told = dict.fromkeys(("orientation", "trail", "note"), str)
        return typed_table(self._data["bodies"], line=int, body=str, **measured, **told)

    def positions(self) -> Table:
        """Each body's position by each reduction, with its errors and its id as an observation."""
        rows = [
            {**each._data, **position, "method": each.method_in_brief}
            | {"model": each.method.get("model", "dependences")}
            for each in self.reductions
            for position in each._data["positions"]
        ]
        return typed_table(
            rows,
            version=int,
            **dict.fromkeys(("name", "catalogue", "model", "method"), str),
            sigma_mas=float,
            stars_used=int,
            stars_rejected=int,
            body=str,
            **dict.fromkeys(("ra_deg", "dec_deg", "rms_ra_mas", "rms_dec_mas"), float),
            observation_id=int,
            reduced_by=str,
            reduced_at=object,
        )

    def __repr__(self) -> str:
        return f"<Exposure {self.number} of {self.plate}, {self.tt:%Y-%m-%d %H:%M:%S} TT>"


class Plate:
    """A stored plate.

    Attributes:
        name: ARCHIVE/NUMBER.
        station: The code of the station where it was taken.
        telescope: The telescope, if its sheet named one.
        simulated: Whether it was never really taken.
        exposures: Each `Exposure`, in order of time.
    """

    def __init__(self, data: Data) -> None:
        self._data = data
        self.name: str = data["plate"]
        self.station: str = data["station"]
        self.telescope: str | None = data["telescope"]
        self.simulated: bool = data["simulated"]
        self.exposures = tuple(Exposure(self.name, each) for each in data["exposures"])

    @property
    def summary(self) -> str:
        """Its name, station, telescope, emulsion and observer, in a line."""
        more = (f"{key} {self._data[key]}" for key in ("emulsion", "observer") if self._data[key])
        about = (self.name, f"station {self.station}", self.telescope, *more)
        return "SIMULATED: " * self.simulated + ", ".join(filter(None, about))

    def exposure(self, number: int | None = None) -> Exposure:
        """The exposure of this number, or else the first."""
        for each in self.exposures:
            if number in (None, each.number):
                return each
        raise FrametieError(f"{self.name} has no exposure {number}.")

    def as_object(self) -> Data:
        """What `frametie plates show --json` prints: all that is stored of it."""
        return deepcopy(self._data)

    def __repr__(self) -> str:
        return f"<Plate {self.summary}>"

    def _repr_html_(self) -> str:
        rows = (
            (
                e.number,
                f"{e.tt:%Y-%m-%d %H:%M:%S}",
                ", ".join(e.bodies()["body"]),
                len(e.reductions),
            )
            for e in self.exposures
        )
        return html_table(self.summary, ("exposure", "TT", "bodies", "reductions"), rows)
