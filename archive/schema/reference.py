"""What observations refer to: bodies, stations, frames, ephemerides and starting orbits."""

from sqlalchemy import (
    ARRAY,
    REAL,
    Boolean,
    CheckConstraint,
    Column,
    Date,
    Double,
    ForeignKey,
    Integer,
    Table,
    Text,
    false,
)
from sqlalchemy.dialects.postgresql import JSONB

from archive.schema.base import (
    STATE_COLUMNS,
    identity,
    metadata,
    part_of,
    reals,
    required,
    timestamp_now,
)

# An observation keeps the designation that its file gave. This table says which body that is,
# so learning that two designations are one body changes no observation.
designation = Table(
    "designation",
    metadata,
    Column("designation", Text, primary_key=True),
    required("body", Text, ForeignKey("designation.designation"), index=True),
    Column("name", Text, index=True),  # "Ceres"
)

station = Table(
    "station",
    metadata,
    Column("code", Text, primary_key=True),
    required("name", Text),
    # The MPC's parallax constants, in equatorial radii. Null for observers who move.
    *reals("east_longitude_deg", "rho_cos_phi", "rho_sin_phi"),
    required("added_by", Text),
)

ROTATION_COLUMNS = (
    *("eps_x_mas", "eps_y_mas", "eps_z_mas"),
    *("omega_x_mas_yr", "omega_y_mas_yr", "omega_z_mas_yr"),
)

# A catalogue system's known rotation: system minus ICRS, in the sign convention of a tie.
frame = Table(
    "frame",
    metadata,
    Column("name", Text, primary_key=True),
    *reals("epoch_jd", *ROTATION_COLUMNS, nullable=False),
    required("citation", Text),
)

# The system that positions are in, when they come on J2000 axes with this catalogue's name.
catalogue_frame = Table(
    "catalogue_frame",
    metadata,
    Column("catalogue", Text, primary_key=True),
    required("frame", ForeignKey("frame.name")),
)

# A `bias.dat`: the errors of star catalogues against Gaia, on HEALPix tiles.
bias_table = Table(
    "bias_table",
    metadata,
    identity(),
    required("name", Text, unique=True),
    required("source_id", ForeignKey("source.id")),
    required("nside", Integer),
    required("catalogues", ARRAY(Text)),
)

bias_tile = Table(
    "bias_tile",
    metadata,
    part_of("bias_table"),
    Column("ring", Integer, primary_key=True),  # the tile's number in RING order
    # For each catalogue: ΔRA cos δ and ΔDec at J2000 in arcseconds, and their rates in mas/yr.
    required("biases", ARRAY(REAL)),
)

# Where we read a series' catalogue flag otherwise than it was received.
catalogue_reading = Table(
    "catalogue_reading",
    metadata,
    identity(),
    required("station", ForeignKey("station.code")),
    required("catalogue", Text),
    required("since", Date),
    required("until", Date),
    required("read_as", Text),
    required("frame", ForeignKey("frame.name")),
    required("reason", Text),
)

ephemeris = Table(
    "ephemeris",
    metadata,
    identity(),
    required("name", Text, unique=True),
    required("sha256", Text),
    Column("path", Text),  # null for the kernels that are installed with the program
    *reals("first_jd", "last_jd", nullable=False),
)

ephemeris_constant = Table(
    "ephemeris_constant",
    metadata,
    part_of("ephemeris"),
    Column("name", Text, primary_key=True),
    required("value", Double),
)

# Heliocentric, on ICRF axes. A body's newest row that is neither bundled nor retired is where
# its fits start.
orbit = Table(
    "orbit",
    metadata,
    identity(),
    required("designation", ForeignKey("designation.designation"), index=True),
    required("source_id", ForeignKey("source.id")),
    required("line", Integer),
    *reals("epoch_jd_tdb", *STATE_COLUMNS, nullable=False),
    *reals("h_mag", "g_slope", "diameter_km"),
    required("bundled", Boolean, server_default=false()),  # it serves an imported run alone
    Column("covariance", JSONB(none_as_null=True)),  # its publisher's: see base/covariance.py
    *reals("arc_first_jd", "arc_last_jd"),  # of the observations that it was fitted to
    *reals("uncertainty"),  # the MPC's U, from 0 to 9
    CheckConstraint("diameter_km > 0", name="diameter"),
)

retired_orbit = Table(
    "retired_orbit",
    metadata,
    Column("orbit_id", ForeignKey("orbit.id"), primary_key=True),
    required("reason", Text),
    required("retired_by", Text),
    timestamp_now("retired_at"),
)
