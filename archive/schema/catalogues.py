"""Star catalogues, their stars, and which names are one star. See docs/guides/catalogues.md."""

from sqlalchemy import Boolean, Column, Double, ForeignKey, Index, Integer, Table, Text

from archive.schema.base import identity, metadata, part_of, reals, required, timestamp_now

ASTROMETRY = ("ra", "dec", "parallax", "pm_ra", "pm_dec")
ERRORS = tuple(f"{name}_error" for name in ASTROMETRY)  # mas and mas/yr; 0 if unknown
CORRELATIONS = tuple(f"{a}_{b}_corr" for i, a in enumerate(ASTROMETRY) for b in ASTROMETRY[i + 1 :])

catalogue = Table(
    "catalogue",
    metadata,
    identity(),
    required("name", Text, unique=True),
    required("frame", Text),  # the system that the stored places are in, on J2000 axes
    required("prefix", Text),  # that a bare number takes: HIP, TYC, PPM
    required("stars", Integer),
    required("fastest_mas_yr", Double),  # by which a cone search is widened
    required("sha256", Text),  # of the stars
    required("simulated", Boolean),
    required("note", Text),  # what was done to the stars on their way in
    required("added_by", Text),
    timestamp_now("added_at"),
)

# A catalogue that no new reduction may use. Its stars stay, for the reductions that did.
retired_catalogue = Table(
    "retired_catalogue",
    metadata,
    part_of("catalogue"),
    required("reason", Text),
    required("retired_by", Text),
    timestamp_now("retired_at"),
)

catalogue_source = Table(
    "catalogue_source",
    metadata,
    part_of("catalogue"),
    Column("source_id", ForeignKey("source.id"), primary_key=True),
)

star = Table(
    "star",
    metadata,
    part_of("catalogue"),
    Column("id", Text(collation="C"), primary_key=True),  # with its prefix: "HIP 1234"
    required("healpix", Integer),  # NESTED, at `archive.catalogues.healpix.LEVEL`
    *reals("ra_deg", "dec_deg", "epoch_jd", nullable=False),
    *reals("pm_ra_mas_yr", "pm_dec_mas_yr"),  # RA times cos δ
    *reals("parallax_mas", "radial_velocity_km_s", nullable=False),  # 0 if unknown
    Column("mag", Double),
    *reals(*ERRORS, *CORRELATIONS, nullable=False),
    Index(None, "catalogue_id", "healpix"),
)

# Another name of a star: one that its catalogue carries, or its match in `matched_in`.
cross_id = Table(
    "cross_id",
    metadata,
    required("catalogue_id", ForeignKey("catalogue.id", ondelete="CASCADE")),
    required("star", Text(collation="C"), index=True),
    required("other", Text(collation="C"), index=True),
    Column("matched_in", ForeignKey("catalogue.id", ondelete="CASCADE")),
    Column("separation_mas", Double),
)
