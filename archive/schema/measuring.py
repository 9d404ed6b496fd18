"""Source lists of scans and frames, and what a curator identified in them."""

from typing import Literal

from sqlalchemy import Boolean, CheckConstraint, Column, Double, ForeignKey, Integer, Table, Text

from archive.schema.base import identity, metadata, one_of, part_of, reals, required, timestamp_now

Detector = Literal["photographic", "ccd", "cmos"]
Decision = Literal["confirmed", "automatic", "rejected"]

# An exposure is reduced from its newest list. A list stays with its plate's name, and so outlasts
# a mended logbook.
source_list = Table(
    "source_list",
    metadata,
    identity(),
    required("exposure_id", ForeignKey("exposure.id"), index=True),
    required("source_id", ForeignKey("source.id")),  # the list as a file, even if we extracted it
    required("technique", Text),
    required("unit", Text),  # of the coordinates: px or mm
    Column("wcs", Text),  # the FITS cards of a first guess
    Column("scale_arcsec_px", Double),  # where the plate has none in pixels
    Column("scan_path", Text),  # where the scan was last seen
    Column("scan_sha256", Text),
    Column("negative", Boolean),  # its stars are dark
    required("added_by", Text),
    timestamp_now("added_at"),
    one_of("technique", Detector),
)

# A row of a source list. Pixels count from 1 at the centre of the first, as in FITS.
# A value that the list does not give is NaN.
detection = Table(
    "detection",
    metadata,
    part_of("source_list"),
    Column("line", Integer, primary_key=True),
    *reals("x", "y", "error", nullable=False),  # the error is that of one coordinate
    *reals("mag", nullable=False),  # instrumental
    *reals("elongation", nullable=False),  # the image's length over its width
    required("flags", Integer),  # SExtractor's
    required("by_hand", Boolean),  # a place that a curator pointed at; the file has no such line
)

# A curator's word on a body or a label. The newest holds, unless a newer one gives its image away.
identification = Table(
    "identification",
    metadata,
    identity(),
    required("exposure_id", ForeignKey("exposure.id"), index=True),
    Column("source_list_id", ForeignKey("source_list.id"), index=True),  # null for a sheet's row
    Column("line", Integer),  # of the image; null where a body is rejected with no candidate
    Column("designation", ForeignKey("designation.designation")),
    Column("label", Text),  # of an object that has no name yet
    required("decision", Text),
    required("decided_by", Text),
    timestamp_now("decided_at"),
    one_of("decision", Decision),
    CheckConstraint("(designation IS NULL) <> (label IS NULL)", name="body_or_label"),
)
