"""Which minor planets should be on which exposures. See docs/guides/finding.md."""

from sqlalchemy import REAL, BigInteger, Column, ForeignKey, Integer, Table, Text
from sqlalchemy.dialects.postgresql import JSONB

from archive.schema.base import identity, metadata, part_of, reals, required, timestamp_now

search = Table(
    "search",
    metadata,
    identity(),
    required("ephemeris_id", ForeignKey("ephemeris.id")),
    required("settings", JSONB),  # the bodies that were asked for, and the limits
    required("orbits", BigInteger),  # how many were tried
    required("searched_by", Text),
    timestamp_now("searched_at"),
)

search_exposure = Table("search_exposure", metadata, part_of("search"), part_of("exposure"))

# A prediction, which the next search for that body on that exposure replaces. There may be tens of
# millions, so no foreign key checks each; what they point to is never deleted.
sighting = Table(
    "sighting",
    metadata,
    Column("exposure_id", Integer, primary_key=True),
    Column("orbit_id", Integer, primary_key=True),
    *reals("ra_deg", "dec_deg", nullable=False),  # astrometric, at the middle of the exposure
    required("search_id", Integer),
    *(
        required(name, REAL)
        for name in (
            "mag",  # V; NaN without an absolute magnitude
            *("rate_east_arcsec_h", "rate_north_arcsec_h", "distance_au"),
            "edge_arcmin",  # negative outside the field
            *("error_arcsec", "error_pa_deg"),  # along the line of variation
            "years_gained",  # on the body's arc; NaN if that is unknown
        )
    ),
)
