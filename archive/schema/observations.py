"""Observations. `archive.base.record.Record` explains the columns."""

from sqlalchemy import (
    BigInteger,
    CheckConstraint,
    Column,
    DateTime,
    ForeignKey,
    Identity,
    Index,
    Integer,
    Table,
    Text,
)
from sqlalchemy.dialects.postgresql import JSONB

from archive.base.record import Bending, Bounce, Caveat, Kind, Scale, Technique
from archive.schema.base import metadata, one_of, reals, required, timestamp_now

RADAR_NUMBERS = (
    *("delay_us", "rms_delay_us", "doppler_hz", "rms_doppler_hz"),
    *("range_rate_km_d", "rms_range_rate_km_d", "frequency_mhz"),
)
PLACE_OR_ECHO = """CASE kind
    WHEN 'delay' THEN num_nulls(delay_us, rms_delay_us, transmitter, bounce) = 0
        AND num_nonnulls(ra_deg, dec_deg, doppler_hz, range_rate_km_d) = 0
    WHEN 'doppler' THEN num_nulls(transmitter, bounce) = 0
        AND num_nonnulls(ra_deg, dec_deg, delay_us) = 0
        AND (num_nulls(doppler_hz, rms_doppler_hz, frequency_mhz) = 0)
            <> (num_nulls(range_rate_km_d, rms_range_rate_km_d) = 0)
    ELSE num_nulls(ra_deg, dec_deg) = 0
        AND num_nonnulls(delay_us, doppler_hz, range_rate_km_d, transmitter) = 0 END"""

observation = Table(
    "observation",
    metadata,
    Column("id", BigInteger, Identity(), primary_key=True),
    required("tt", DateTime),  # Terrestrial Time, to a microsecond
    *reals("ra_deg", "dec_deg"),
    required("source_id", ForeignKey("source.id"), index=True),
    required("line", Integer),
    required("designation", ForeignKey("designation.designation")),
    required("station", ForeignKey("station.code")),
    required("kind", Text),
    required("technique", Text),
    required("obs_time", Text),
    required("time_scale", Text),
    required("bending", Text),
    Column("caveat", Text),
    Column("consortium", Text),
    Column("catalogue", Text),
    Column("band", Text),
    Column("written_ra", Text),
    Column("written_dec", Text),
    Column("written_frame", Text),
    Column("transit_id", BigInteger),
    *reals("mag", "prec_time_s", "prec_ra_mas", "prec_dec_mas"),
    *reals("rms_time_s", "rms_ra_mas", "rms_dec_mas", "rms_corr"),
    *reals("scan_angle_deg", "rms_scan_mas", "sys_ra_mas", "sys_dec_mas", "sys_corr"),
    *reals("observer_x_km", "observer_y_km", "observer_z_km"),
    *reals("east_longitude_deg", "latitude_deg", "height_m"),
    Column("spare", JSONB),
    *reals(*RADAR_NUMBERS),
    Column("transmitter", Text),  # a station's code
    Column("bounce", Text),
    Index(None, "designation", "tt"),
    CheckConstraint("ra_deg >= 0 AND ra_deg < 360 AND abs(dec_deg) <= 90", name="on_the_sky"),
    CheckConstraint("kind <> 'abscissa' OR scan_angle_deg IS NOT NULL", name="scan_angle"),
    CheckConstraint(PLACE_OR_ECHO, name="place_or_echo"),
    one_of("bounce", Bounce),
    one_of("kind", Kind),
    one_of("technique", Technique),
    one_of("time_scale", Scale),
    one_of("bending", Bending),
    one_of("caveat", Caveat),
)

# One measurement that is stored twice. Of three copies, the worst points to both of the others, so
# that any selection is left with its best. Derived from the observations: see `archive.duplicates`.
duplicate = Table(
    "duplicate",
    metadata,
    Column("observation_id", BigInteger, ForeignKey("observation.id"), primary_key=True),
    Column("preferred_id", BigInteger, ForeignKey("observation.id"), primary_key=True, index=True),
    CheckConstraint("observation_id <> preferred_id", name="two_rows"),
)

# Two positions that were measured against the same stars, whose errors cancel in the difference.
separation = Table(
    "separation",
    metadata,
    Column("second_id", ForeignKey("observation.id"), primary_key=True),
    required("first_id", ForeignKey("observation.id"), unique=True),
    *reals("rms_mas", nullable=False),  # of the difference, in each coordinate
    required("linked_by", Text),
    timestamp_now("linked_at"),
    CheckConstraint("first_id <> second_id AND rms_mas > 0", name="sound"),
)
