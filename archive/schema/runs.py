"""Solutions. A run and all its parts are written in one transaction and never change."""

from sqlalchemy import (
    ARRAY,
    REAL,
    BigInteger,
    Boolean,
    CheckConstraint,
    Column,
    DateTime,
    Double,
    ForeignKey,
    Integer,
    SmallInteger,
    Table,
    Text,
    UniqueConstraint,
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

# A dataset as it was when a run began. A repeat of the run uses the same one.
snapshot = Table(
    "snapshot",
    metadata,
    identity(),
    required("sha256", Text),  # of values, not ids, so it is the same in any archive
    required("simulated", Boolean),
    required("warnings", ARRAY(Text)),
    timestamp_now("frozen_at"),
    # What the hashes cover: see `solver.runs.prepare.digests`.
    required("version", SmallInteger, server_default="1"),
    Column("reference_sha256", JSONB),  # of each station, ephemeris and table of biases, by name
)

# Each body that is fitted or that perturbs, with the stored orbit from which it starts.
snapshot_body = Table(
    "snapshot_body",
    metadata,
    part_of("snapshot"),
    Column("body", Text, primary_key=True),
    Column("orbit_id", ForeignKey("orbit.id")),
    required("observation_ids", ARRAY(BigInteger)),  # in order of time
    # Bit i: the observation is in the spec's subset i. For each further 63 subsets, the array goes
    # on with another number for each observation.
    required("subsets", ARRAY(BigInteger)),
    Column("default_errors_mas", ARRAY(REAL)),  # by the noise model's rules, if it has any
    required("sha256", Text),
    Column("first_tt", DateTime),
    Column("last_tt", DateTime),
    # A start that the solve found from the observations: a JD (TDB), and the state then.
    Column("first_orbit", ARRAY(Double)),
    CheckConstraint("orbit_id IS NOT NULL OR first_orbit IS NOT NULL", name="start"),
)

# The separations of a snapshot: the second observation is fitted as measured from the first.
snapshot_separation = Table(
    "snapshot_separation",
    metadata,
    part_of("snapshot"),
    Column("second_id", BigInteger, primary_key=True),
    required("first_id", BigInteger),
    required("second_body", Text),
    required("first_body", Text),
    required("rms_mas", Double),
)

run = Table(
    "run",
    metadata,
    identity(),
    required("name", Text),
    required("version", Integer),
    required("state", Text),  # "converged" or "not converged"
    required("spec", JSONB),  # with every default filled in
    required("snapshot_id", ForeignKey("snapshot.id")),
    required("ephemeris_id", ForeignKey("ephemeris.id")),
    required("epoch_jd", Double),  # of ε and of the orbits
    required("observations", BigInteger),
    required("equations", BigInteger),
    required("rejected", BigInteger),
    required("unknowns", Integer),
    required("iterations", Integer),
    required("sigma0_mas", Double),
    required("warnings", ARRAY(Text)),
    required("software", ARRAY(Text)),  # "numpy 2.4.6"
    Column("repeats", Text),  # the run that this one repeats
    required("run_by", Text),
    required("started_at", DateTime(timezone=True)),
    required("finished_at", DateTime(timezone=True)),
    UniqueConstraint("name", "version"),
)

# So that a deleted run's version is never given to another.
deleted_run = Table(
    "deleted_run",
    metadata,
    Column("name", Text, primary_key=True),
    Column("version", Integer, primary_key=True),
    required("deleted_by", Text),
    timestamp_now("deleted_at"),
)

run_parameter = Table(
    "run_parameter",
    metadata,
    part_of("run"),
    Column("position", Integer, primary_key=True),
    required("name", Text),
    required("unit", Text),
    *reals("value", "sigma", nullable=False),
    required("covariance", ARRAY(Double)),  # this parameter's row of the matrix
    required("per_clock_second", Double),  # its change if every epoch were one second later
    UniqueConstraint("run_id", "name"),
)

# The parts of the noise model that were estimated, and the equations or pairs that each rests on.
run_noise = Table(
    "run_noise",
    metadata,
    part_of("run"),
    Column("position", Integer, primary_key=True),
    required("what", Text),
    required("value", Double),
    required("equations", BigInteger),
)

# How many observations each weight, correction and zero point of the spec applied to.
run_count = Table(
    "run_count",
    metadata,
    part_of("run"),
    Column("position", Integer, primary_key=True),
    required("what", Text),
    required("observations", BigInteger),
)

# Heliocentric, on the ephemeris's axes, at the run's epoch.
run_orbit = Table(
    "run_orbit",
    metadata,
    part_of("run"),
    Column("body", Text, primary_key=True),
    *reals(*STATE_COLUMNS, nullable=False),
    required("covariance", ARRAY(Double)),  # 6×6, row by row
    required("cross_covariance", ARRAY(Double)),  # 6 rows, a column for each of the parameters
    # The body's share of the parameters' inverse covariance, with its right-hand side as a last
    # row and column: the upper triangle, row by row. Linked bodies' is all on the first of them.
    Column("reduced", ARRAY(Double)),
    required("equations", Integer),
    required("rejected", Integer),
    Column("sigma0_mas", Double),  # null where the orbit fits its few equations exactly
    # The parameters that the body fitted for itself, such as "a2", or nulls if it has none. Each
    # has a row of covariances: with the state, with these, and with the run's parameters.
    Column("own_names", ARRAY(Text)),
    Column("own_values", ARRAY(Double)),
    Column("own_covariance", ARRAY(Double)),
)

# One row for each equation of the bodies in `run_orbit`. Each run has a partition, which goes
# with it and so gives its space back. There are no foreign keys: they would cost more than the
# COPY, and a solve would wait for any load. The ids come from the run's snapshot.
residual = Table(
    "residual",
    metadata,
    required("observation_id", BigInteger),
    required("residual_mas", Double),  # observed minus computed; for radar, in its axis's unit
    required("weight", Double),
    required("run_id", Integer),
    required("photocentre_mas", REAL),  # the part of "computed" that is the phase correction
    required("phase_angle_deg", REAL),
    required("axis", SmallInteger),  # an index into `solver.equations.condition.AXES`
    required("rejected", Boolean),
    postgresql_partition_by="LIST (run_id)",
)
