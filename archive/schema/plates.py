"""Photographic plates, their measurements, and their reductions. See docs/guides/plates.md."""

from typing import Literal

from sqlalchemy import (
    ARRAY,
    BigInteger,
    Boolean,
    CheckConstraint,
    Column,
    DateTime,
    Double,
    ForeignKey,
    Index,
    Integer,
    Table,
    Text,
    UniqueConstraint,
    text,
)
from sqlalchemy.dialects.postgresql import JSONB

from archive.base.record import Scale
from archive.schema.base import identity, metadata, one_of, part_of, reals, required, timestamp_now

Basis = Literal["measurements", "dependences"]
Orientation = Literal["direct", "reversed"]  # of the plate in the measuring engine
TrailEnd = Literal["start", "end"]

plate = Table(
    "plate",
    metadata,
    identity(),
    required("archive", Text),
    required("number", Text),
    required("station", ForeignKey("station.code")),
    Column("telescope", Text),
    *reals("centre_ra_deg", "centre_dec_deg", "scale_arcsec_mm", "error_mm"),
    required("source_id", ForeignKey("source.id")),
    required("line", Integer),
    required("sha256", Text),  # of all that its sheet says about it, in whatever order
    Column("replaced_in", ForeignKey("curation.id")),  # the act that put a mended one in its place
    *reals("scale_arcsec_px", "error_px"),
    *reals("width_deg", "height_deg", "rotation_deg"),  # the last is the height's position angle
    Column("emulsion", Text),
    Column("observer", Text),
    Index(None, "archive", "number", unique=True, postgresql_where=text("replaced_in IS NULL")),
)

exposure = Table(
    "exposure",
    metadata,
    identity(),
    required("plate_id", ForeignKey("plate.id")),
    required("number", Integer),
    required("logbook", JSONB),  # the sheet's cells about the time, as written
    required("time_scale", Text),  # to which the logbook's clock was brought
    required("tt", DateTime),  # of the middle
    required("prec_time_s", Double),
    *reals("duration_s", "rms_time_s", "pressure_hpa", "temperature_c"),
    Column("basis", Text),  # null until a sheet gives its measurements
    Column("published_catalogue", Text),
    Column("published_frame", Text),  # from which the published places were carried
    *reals("limiting_mag"),
    *reals("pointing_ra_deg", "pointing_dec_deg"),  # where it is not the plate's centre
    required("details", JSONB, server_default="{}"),  # the sheet's other cells, by their headings
    Column("measured_in", ForeignKey("source.id")),  # a later sheet that gave its measurements
    Column("measured_sha256", Text),  # of those
    UniqueConstraint("plate_id", "number"),
    one_of("time_scale", Scale),
    one_of("basis", Basis),
)

# A row of the sheet: a minor planet if it has a designation, and else a star, named or not.
measurement = Table(
    "measurement",
    metadata,
    part_of("exposure"),
    Column("line", Integer, primary_key=True),
    Column("star", Text),
    Column("designation", ForeignKey("designation.designation")),
    *reals("x_mm", "y_mm", "mag"),
    *reals("dependence", "ra_deg", "dec_deg"),  # as published; the place is on J2000 axes
    Column("note", Text),
    *reals("x_px", "y_px"),
    Column("orientation", Text),
    Column("trail", Text),
    one_of("orientation", Orientation),
    one_of("trail", TrailEnd),
    CheckConstraint("star IS NULL OR designation IS NULL", name="star_or_body"),
)

reduction = Table(
    "reduction",
    metadata,
    identity(),
    required("exposure_id", ForeignKey("exposure.id")),
    required("version", Integer),
    Column("name", Text),
    required("catalogue_id", ForeignKey("catalogue.id")),
    # `archive.plates.reduction.inputs.Method`; empty for published dependences.
    required("method", JSONB),
    *reals("tangent_ra_deg", "tangent_dec_deg", "sigma_mas"),
    required("constant_names", ARRAY(Text)),
    required("constants", ARRAY(Double)),
    required("warnings", ARRAY(Text)),
    required("sha256", Text),  # of what was asked and what came out
    required("reduced_by", Text),
    timestamp_now("reduced_at"),
    Column("source_list_id", ForeignKey("source_list.id")),  # null if it is of the sheet's rows
    UniqueConstraint("exposure_id", "version"),
)

reduction_star = Table(
    "reduction_star",
    metadata,
    part_of("reduction"),
    Column("line", Integer, primary_key=True),  # of its measurement
    required("star", Text),  # as the catalogue calls it
    *reals("ra_deg", "dec_deg", nullable=False),  # the catalogue's, at the exposure's epoch
    *reals("residual_ra_mas", "residual_dec_mas"),  # plate minus catalogue; RA times cos δ
    required("rejected", Boolean),
)

# The position and its covariance are the observation's.
reduction_position = Table(
    "reduction_position",
    metadata,
    part_of("reduction"),
    required("line", Integer),
    Column(
        "observation_id", BigInteger, ForeignKey("observation.id"), primary_key=True, unique=True
    ),
    # For each of the reduction's stars, in order of line: ∂ξ/∂ξ*, ∂ξ/∂η*, ∂η/∂ξ*, ∂η/∂η*.
    required("dependences", ARRAY(Double)),
    Column("identification_id", ForeignKey("identification.id")),  # null if its sheet names it
)
