"""Create the archive."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "catalogue",
        sa.Column("id", sa.Integer(), sa.Identity(always=False), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("frame", sa.Text(), nullable=False),
        sa.Column("prefix", sa.Text(), nullable=False),
        sa.Column("stars", sa.Integer(), nullable=False),
        sa.Column("fastest_mas_yr", sa.Double(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("simulated", sa.Boolean(), nullable=False),
        sa.Column("note", sa.Text(), nullable=False),
        sa.Column("added_by", sa.Text(), nullable=False),
        sa.Column(
            "added_at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("catalogue_pkey")),
        sa.UniqueConstraint("name", name=op.f("catalogue_name_key")),
    )
    op.create_table(
        "curation",
        sa.Column("id", sa.Integer(), sa.Identity(always=False), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("details", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.Column("selection", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.Column("author", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column(
            "made_at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False
        ),
        sa.CheckConstraint(
            "action IN ('correct', 'flag', 'unflag', 'annotate', 'withdraw', 'restore')",
            name=op.f("curation_action_check"),
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("curation_pkey")),
    )
    op.create_table(
        "dataset",
        sa.Column("id", sa.Integer(), sa.Identity(always=False), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column(
            "selection", postgresql.JSONB(none_as_null=True, astext_type=sa.Text()), nullable=True
        ),
        sa.Column("description", sa.Text(), nullable=False),
        sa.Column("saved_by", sa.Text(), nullable=False),
        sa.Column(
            "saved_at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("dataset_pkey")),
        sa.UniqueConstraint("name", "version", name=op.f("dataset_name_version_key")),
    )
    op.create_table(
        "deleted_run",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("deleted_by", sa.Text(), nullable=False),
        sa.Column(
            "deleted_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
        ),
        sa.PrimaryKeyConstraint("name", "version", name=op.f("deleted_run_pkey")),
    )
    op.create_table(
        "designation",
        sa.Column("designation", sa.Text(), nullable=False),
        sa.Column("body", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["body"], ["designation.designation"], name=op.f("designation_body_fkey")
        ),
        sa.PrimaryKeyConstraint("designation", name=op.f("designation_pkey")),
    )
    op.create_index(op.f("designation_body_index"), "designation", ["body"], unique=False)
    op.create_index(op.f("designation_name_index"), "designation", ["name"], unique=False)
    op.create_table(
        "ephemeris",
        sa.Column("id", sa.Integer(), sa.Identity(always=False), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("path", sa.Text(), nullable=True),
        sa.Column("first_jd", sa.Double(), nullable=False),
        sa.Column("last_jd", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("ephemeris_pkey")),
        sa.UniqueConstraint("name", name=op.f("ephemeris_name_key")),
    )
    op.create_table(
        "frame",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("epoch_jd", sa.Double(), nullable=False),
        sa.Column("eps_x_mas", sa.Double(), nullable=False),
        sa.Column("eps_y_mas", sa.Double(), nullable=False),
        sa.Column("eps_z_mas", sa.Double(), nullable=False),
        sa.Column("omega_x_mas_yr", sa.Double(), nullable=False),
        sa.Column("omega_y_mas_yr", sa.Double(), nullable=False),
        sa.Column("omega_z_mas_yr", sa.Double(), nullable=False),
        sa.Column("citation", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("name", name=op.f("frame_pkey")),
    )
    op.create_table(
        "reproduction",
        sa.Column("id", sa.Integer(), sa.Identity(always=False), nullable=False),
        sa.Column("paper", sa.Text(), nullable=False),
        sa.Column("sections", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.Column(
            "made_at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("reproduction_pkey")),
    )
    op.create_table(
        "residual",
        sa.Column("observation_id", sa.BigInteger(), nullable=False),
        sa.Column("residual_mas", sa.Double(), nullable=False),
        sa.Column("weight", sa.Double(), nullable=False),
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("photocentre_mas", sa.REAL(), nullable=False),
        sa.Column("phase_angle_deg", sa.REAL(), nullable=False),
        sa.Column("axis", sa.SmallInteger(), nullable=False),
        sa.Column("rejected", sa.Boolean(), nullable=False),
        postgresql_partition_by="LIST (run_id)",
    )
    op.create_table(
        "snapshot",
        sa.Column("id", sa.Integer(), sa.Identity(always=False), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("simulated", sa.Boolean(), nullable=False),
        sa.Column("warnings", sa.ARRAY(sa.Text()), nullable=False),
        sa.Column(
            "frozen_at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("snapshot_pkey")),
    )
    op.create_table(
        "source",
        sa.Column("id", sa.Integer(), sa.Identity(always=False), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("format", sa.Text(), nullable=False),
        sa.Column("options", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.Column("size_bytes", sa.BigInteger(), nullable=False),
        sa.Column("simulated", sa.Boolean(), nullable=False),
        sa.Column("loaded_by", sa.Text(), nullable=False),
        sa.Column(
            "loaded_at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("source_pkey")),
    )
    op.create_index(op.f("source_sha256_index"), "source", ["sha256"], unique=False)
    op.create_table(
        "station",
        sa.Column("code", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("east_longitude_deg", sa.Double(), nullable=True),
        sa.Column("rho_cos_phi", sa.Double(), nullable=True),
        sa.Column("rho_sin_phi", sa.Double(), nullable=True),
        sa.Column("added_by", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("code", name=op.f("station_pkey")),
    )
    op.create_table(
        "bias_table",
        sa.Column("id", sa.Integer(), sa.Identity(always=False), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("source_id", sa.Integer(), nullable=False),
        sa.Column("nside", sa.Integer(), nullable=False),
        sa.Column("catalogues", sa.ARRAY(sa.Text()), nullable=False),
        sa.ForeignKeyConstraint(
            ["source_id"], ["source.id"], name=op.f("bias_table_source_id_fkey")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("bias_table_pkey")),
        sa.UniqueConstraint("name", name=op.f("bias_table_name_key")),
    )
    op.create_table(
        "catalogue_frame",
        sa.Column("catalogue", sa.Text(), nullable=False),
        sa.Column("frame", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["frame"], ["frame.name"], name=op.f("catalogue_frame_frame_fkey")),
        sa.PrimaryKeyConstraint("catalogue", name=op.f("catalogue_frame_pkey")),
    )
    op.create_table(
        "catalogue_reading",
        sa.Column("id", sa.Integer(), sa.Identity(always=False), nullable=False),
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("catalogue", sa.Text(), nullable=False),
        sa.Column("since", sa.Date(), nullable=False),
        sa.Column("until", sa.Date(), nullable=False),
        sa.Column("read_as", sa.Text(), nullable=False),
        sa.Column("frame", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["frame"], ["frame.name"], name=op.f("catalogue_reading_frame_fkey")
        ),
        sa.ForeignKeyConstraint(
            ["station"], ["station.code"], name=op.f("catalogue_reading_station_fkey")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("catalogue_reading_pkey")),
    )
    op.create_table(
        "catalogue_source",
        sa.Column("catalogue_id", sa.Integer(), nullable=False),
        sa.Column("source_id", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(
            ["catalogue_id"],
            ["catalogue.id"],
            name=op.f("catalogue_source_catalogue_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(
            ["source_id"], ["source.id"], name=op.f("catalogue_source_source_id_fkey")
        ),
        sa.PrimaryKeyConstraint("catalogue_id", "source_id", name=op.f("catalogue_source_pkey")),
    )
    op.create_table(
        "cross_id",
        sa.Column("catalogue_id", sa.Integer(), nullable=False),
        sa.Column("star", sa.Text(collation="C"), nullable=False),
        sa.Column("other", sa.Text(collation="C"), nullable=False),
        sa.Column("matched_in", sa.Integer(), nullable=True),
        sa.Column("separation_mas", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(
            ["catalogue_id"],
            ["catalogue.id"],
            name=op.f("cross_id_catalogue_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(
            ["matched_in"],
            ["catalogue.id"],
            name=op.f("cross_id_matched_in_fkey"),
            ondelete="CASCADE",
        ),
    )
    op.create_index(op.f("cross_id_other_index"), "cross_id", ["other"], unique=False)
    op.create_index(op.f("cross_id_star_index"), "cross_id", ["star"], unique=False)
    op.create_table(
        "ephemeris_constant",
        sa.Column("ephemeris_id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("value", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(
            ["ephemeris_id"],
            ["ephemeris.id"],
            name=op.f("ephemeris_constant_ephemeris_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("ephemeris_id", "name", name=op.f("ephemeris_constant_pkey")),
    )
    op.create_table(
        "observation",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("tt", sa.DateTime(), nullable=False),
        sa.Column("ra_deg", sa.Double(), nullable=False),
        sa.Column("dec_deg", sa.Double(), nullable=False),
        sa.Column("source_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("designation", sa.Text(), nullable=False),
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("technique", sa.Text(), nullable=False),
        sa.Column("obs_time", sa.Text(), nullable=False),
        sa.Column("time_scale", sa.Text(), nullable=False),
        sa.Column("bending", sa.Text(), nullable=False),
        sa.Column("caveat", sa.Text(), nullable=True),
        sa.Column("consortium", sa.Text(), nullable=True),
        sa.Column("catalogue", sa.Text(), nullable=True),
        sa.Column("band", sa.Text(), nullable=True),
        sa.Column("written_ra", sa.Text(), nullable=True),
        sa.Column("written_dec", sa.Text(), nullable=True),
        sa.Column("written_frame", sa.Text(), nullable=True),
        sa.Column("transit_id", sa.BigInteger(), nullable=True),
        sa.Column("mag", sa.Double(), nullable=True),
        sa.Column("prec_time_s", sa.Double(), nullable=True),
        sa.Column("prec_ra_mas", sa.Double(), nullable=True),
        sa.Column("prec_dec_mas", sa.Double(), nullable=True),
        sa.Column("rms_time_s", sa.Double(), nullable=True),
        sa.Column("rms_ra_mas", sa.Double(), nullable=True),
        sa.Column("rms_dec_mas", sa.Double(), nullable=True),
        sa.Column("rms_corr", sa.Double(), nullable=True),
        sa.Column("scan_angle_deg", sa.Double(), nullable=True),
        sa.Column("rms_scan_mas", sa.Double(), nullable=True),
        sa.Column("sys_ra_mas", sa.Double(), nullable=True),
        sa.Column("sys_dec_mas", sa.Double(), nullable=True),
        sa.Column("sys_corr", sa.Double(), nullable=True),
        sa.Column("observer_x_km", sa.Double(), nullable=True),
        sa.Column("observer_y_km", sa.Double(), nullable=True),
        sa.Column("observer_z_km", sa.Double(), nullable=True),
        sa.Column("east_longitude_deg", sa.Double(), nullable=True),
        sa.Column("latitude_deg", sa.Double(), nullable=True),
        sa.Column("height_m", sa.Double(), nullable=True),
        sa.Column("spare", postgresql.JSONB(astext_type=sa.Text()), nullable=True),
        sa.CheckConstraint(
            "bending IN ('differential', 'none', 'full')", name=op.f("observation_bending_check")
        ),
        sa.CheckConstraint(
            "caveat IN ('withdrawn', 'rejected', 'no_scan_angle', 'offset', 'ambiguous')",
            name=op.f("observation_caveat_check"),
        ),
        sa.CheckConstraint(
            "kind <> 'abscissa' OR scan_angle_deg IS NOT NULL",
            name=op.f("observation_scan_angle_check"),
        ),
        sa.CheckConstraint(
            "kind IN ('position', 'abscissa', 'separation')", name=op.f("observation_kind_check")
        ),
        sa.CheckConstraint(
            "technique IN ('photographic', 'ccd', 'cmos', 'video', 'transit_circle', 'micrometer', 'encoder', 'occultation', 'normal_place', 'offset', 'hipparcos', 'tycho', 'gaia', 'unknown')",
            name=op.f("observation_technique_check"),
        ),
        sa.CheckConstraint(
            "time_scale IN ('UT', 'UT1', 'UTC', 'TT', 'TDB', 'TCB')",
            name=op.f("observation_time_scale_check"),
        ),
        sa.CheckConstraint(
            "ra_deg >= 0 AND ra_deg < 360 AND abs(dec_deg) <= 90",
            name=op.f("observation_on_the_sky_check"),
        ),
        sa.ForeignKeyConstraint(
            ["designation"], ["designation.designation"], name=op.f("observation_designation_fkey")
        ),
        sa.ForeignKeyConstraint(
            ["source_id"], ["source.id"], name=op.f("observation_source_id_fkey")
        ),
        sa.ForeignKeyConstraint(
            ["station"], ["station.code"], name=op.f("observation_station_fkey")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("observation_pkey")),
    )
    op.create_index(
        op.f("observation_designation_tt_index"), "observation", ["designation", "tt"], unique=False
    )
    op.create_index(op.f("observation_source_id_index"), "observation", ["source_id"], unique=False)
    op.create_table(
        "orbit",
        sa.Column("id", sa.Integer(), sa.Identity(always=False), nullable=False),
        sa.Column("designation", sa.Text(), nullable=False),
        sa.Column("source_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("epoch_jd_tdb", sa.Double(), nullable=False),
        sa.Column("x_au", sa.Double(), nullable=False),
        sa.Column("y_au", sa.Double(), nullable=False),
        sa.Column("z_au", sa.Double(), nullable=False),
        sa.Column("vx_au_d", sa.Double(), nullable=False),
        sa.Column("vy_au_d", sa.Double(), nullable=False),
        sa.Column("vz_au_d", sa.Double(), nullable=False),
        sa.Column("h_mag", sa.Double(), nullable=True),
        sa.Column("g_slope", sa.Double(), nullable=True),
        sa.Column("diameter_km", sa.Double(), nullable=True),
        sa.CheckConstraint("diameter_km > 0", name=op.f("orbit_diameter_check")),
        sa.ForeignKeyConstraint(
            ["designation"], ["designation.designation"], name=op.f("orbit_designation_fkey")
        ),
        sa.ForeignKeyConstraint(["source_id"], ["source.id"], name=op.f("orbit_source_id_fkey")),
        sa.PrimaryKeyConstraint("id", name=op.f("orbit_pkey")),
    )
    op.create_index(op.f("orbit_designation_index"), "orbit", ["designation"], unique=False)
    op.create_table(
        "plate",
        sa.Column("id", sa.Integer(), sa.Identity(always=False), nullable=False),
        sa.Column("archive", sa.Text(), nullable=False),
        sa.Column("number", sa.Text(), nullable=False),
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("telescope", sa.Text(), nullable=True),
        sa.Column("centre_ra_deg", sa.Double(), nullable=True),
        sa.Column("centre_dec_deg", sa.Double(), nullable=True),
        sa.Column("scale_arcsec_mm", sa.Double(), nullable=True),
        sa.Column("error_mm", sa.Double(), nullable=True),
        sa.Column("source_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("replaced_in", sa.Integer(), nullable=True),
        sa.ForeignKeyConstraint(
            ["replaced_in"], ["curation.id"], name=op.f("plate_replaced_in_fkey")
        ),
        sa.ForeignKeyConstraint(["source_id"], ["source.id"], name=op.f("plate_source_id_fkey")),
        sa.ForeignKeyConstraint(["station"], ["station.code"], name=op.f("plate_station_fkey")),
        sa.PrimaryKeyConstraint("id", name=op.f("plate_pkey")),
    )
    op.create_index(
        op.f("plate_archive_number_index"),
        "plate",
        ["archive", "number"],
        unique=True,
        postgresql_where=sa.text("replaced_in IS NULL"),
    )
    op.create_table(
        "published_result",
        sa.Column("id", sa.Integer(), sa.Identity(always=False), nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("label", sa.Text(), nullable=False),
        sa.Column("citation", sa.Text(), nullable=False),
        sa.Column("location", sa.Text(), nullable=False),
        sa.Column("catalogue_frame", sa.Text(), nullable=True),
        sa.Column("dynamical_frame", sa.Text(), nullable=True),
        sa.Column("epoch_jd", sa.Double(), nullable=True),
        sa.Column("epoch_surmised", sa.Boolean(), nullable=False),
        sa.Column("verified", sa.Boolean(), nullable=False),
        sa.Column("bodies", sa.Integer(), nullable=True),
        sa.Column("equations", sa.Integer(), nullable=True),
        sa.Column("rejected", sa.Integer(), nullable=True),
        sa.Column("sigma0_mas", sa.Double(), nullable=True),
        sa.Column("note", sa.Text(), nullable=True),
        sa.Column("source_id", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(
            ["source_id"], ["source.id"], name=op.f("published_result_source_id_fkey")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("published_result_pkey")),
        sa.UniqueConstraint("key", name=op.f("published_result_key_key")),
    )
    op.create_table(
        "run",
        sa.Column("id", sa.Integer(), sa.Identity(always=False), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("spec", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.Column("snapshot_id", sa.Integer(), nullable=False),
        sa.Column("ephemeris_id", sa.Integer(), nullable=False),
        sa.Column("epoch_jd", sa.Double(), nullable=False),
        sa.Column("observations", sa.BigInteger(), nullable=False),
        sa.Column("equations", sa.BigInteger(), nullable=False),
        sa.Column("rejected", sa.BigInteger(), nullable=False),
        sa.Column("unknowns", sa.Integer(), nullable=False),
        sa.Column("iterations", sa.Integer(), nullable=False),
        sa.Column("sigma0_mas", sa.Double(), nullable=False),
        sa.Column("warnings", sa.ARRAY(sa.Text()), nullable=False),
        sa.Column("software", sa.ARRAY(sa.Text()), nullable=False),
        sa.Column("repeats", sa.Text(), nullable=True),
        sa.Column("run_by", sa.Text(), nullable=False),
        sa.Column("started_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("finished_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["ephemeris_id"], ["ephemeris.id"], name=op.f("run_ephemeris_id_fkey")
        ),
        sa.ForeignKeyConstraint(
            ["snapshot_id"], ["snapshot.id"], name=op.f("run_snapshot_id_fkey")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("run_pkey")),
        sa.UniqueConstraint("name", "version", name=op.f("run_name_version_key")),
    )
    op.create_table(
        "snapshot_separation",
        sa.Column("snapshot_id", sa.Integer(), nullable=False),
        sa.Column("second_id", sa.BigInteger(), nullable=False),
        sa.Column("first_id", sa.BigInteger(), nullable=False),
        sa.Column("second_body", sa.Text(), nullable=False),
        sa.Column("first_body", sa.Text(), nullable=False),
        sa.Column("rms_mas", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(
            ["snapshot_id"],
            ["snapshot.id"],
            name=op.f("snapshot_separation_snapshot_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("snapshot_id", "second_id", name=op.f("snapshot_separation_pkey")),
    )
    op.create_table(
        "source_count",
        sa.Column("source_id", sa.Integer(), nullable=False),
        sa.Column("what", sa.Text(), nullable=False),
        sa.Column("records", sa.BigInteger(), nullable=False),
        sa.Column("lines", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(
            ["source_id"],
            ["source.id"],
            name=op.f("source_count_source_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("source_id", "what", name=op.f("source_count_pkey")),
    )
    op.create_table(
        "source_piece",
        sa.Column("source_id", sa.Integer(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("deflated", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["source_id"],
            ["source.id"],
            name=op.f("source_piece_source_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("source_id", "position", name=op.f("source_piece_pkey")),
    )
    op.create_table(
        "source_problem",
        sa.Column("id", sa.Integer(), sa.Identity(always=False), nullable=False),
        sa.Column("source_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("cause", sa.Text(), nullable=False),
        sa.Column("text", sa.Text(), nullable=False),
        sa.Column("lines", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(
            ["source_id"],
            ["source.id"],
            name=op.f("source_problem_source_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("source_problem_pkey")),
    )
    op.create_index(
        op.f("source_problem_source_id_index"), "source_problem", ["source_id"], unique=False
    )
    op.create_table(
        "star",
        sa.Column("catalogue_id", sa.Integer(), nullable=False),
        sa.Column("id", sa.Text(collation="C"), nullable=False),
        sa.Column("healpix", sa.Integer(), nullable=False),
        sa.Column("ra_deg", sa.Double(), nullable=False),
        sa.Column("dec_deg", sa.Double(), nullable=False),
        sa.Column("epoch_jd", sa.Double(), nullable=False),
        sa.Column("pm_ra_mas_yr", sa.Double(), nullable=True),
        sa.Column("pm_dec_mas_yr", sa.Double(), nullable=True),
        sa.Column("parallax_mas", sa.Double(), nullable=False),
        sa.Column("radial_velocity_km_s", sa.Double(), nullable=False),
        sa.Column("mag", sa.Double(), nullable=True),
        sa.Column("ra_error", sa.Double(), nullable=False),
        sa.Column("dec_error", sa.Double(), nullable=False),
        sa.Column("parallax_error", sa.Double(), nullable=False),
        sa.Column("pm_ra_error", sa.Double(), nullable=False),
        sa.Column("pm_dec_error", sa.Double(), nullable=False),
        sa.Column("ra_dec_corr", sa.Double(), nullable=False),
        sa.Column("ra_parallax_corr", sa.Double(), nullable=False),
        sa.Column("ra_pm_ra_corr", sa.Double(), nullable=False),
        sa.Column("ra_pm_dec_corr", sa.Double(), nullable=False),
        sa.Column("dec_parallax_corr", sa.Double(), nullable=False),
        sa.Column("dec_pm_ra_corr", sa.Double(), nullable=False),
        sa.Column("dec_pm_dec_corr", sa.Double(), nullable=False),
        sa.Column("parallax_pm_ra_corr", sa.Double(), nullable=False),
        sa.Column("parallax_pm_dec_corr", sa.Double(), nullable=False),
        sa.Column("pm_ra_pm_dec_corr", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(
            ["catalogue_id"],
            ["catalogue.id"],
            name=op.f("star_catalogue_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("catalogue_id", "id", name=op.f("star_pkey")),
    )
    op.create_index(
        op.f("star_catalogue_id_healpix_index"), "star", ["catalogue_id", "healpix"], unique=False
    )
    op.create_table(
        "bias_tile",
        sa.Column("bias_table_id", sa.Integer(), nullable=False),
        sa.Column("ring", sa.Integer(), nullable=False),
        sa.Column("biases", sa.ARRAY(sa.REAL()), nullable=False),
        sa.ForeignKeyConstraint(
            ["bias_table_id"],
            ["bias_table.id"],
            name=op.f("bias_tile_bias_table_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("bias_table_id", "ring", name=op.f("bias_tile_pkey")),
    )
    op.create_table(
        "curated",
        sa.Column("curation_id", sa.Integer(), nullable=False),
        sa.Column("observation_id", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(
            ["curation_id"],
            ["curation.id"],
            name=op.f("curated_curation_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(
            ["observation_id"], ["observation.id"], name=op.f("curated_observation_id_fkey")
        ),
        sa.PrimaryKeyConstraint("curation_id", "observation_id", name=op.f("curated_pkey")),
    )
    op.create_index(
        op.f("curated_observation_id_index"), "curated", ["observation_id"], unique=False
    )
    op.create_table(
        "duplicate",
        sa.Column("observation_id", sa.BigInteger(), nullable=False),
        sa.Column("preferred_id", sa.BigInteger(), nullable=False),
        sa.CheckConstraint("observation_id <> preferred_id", name=op.f("duplicate_two_rows_check")),
        sa.ForeignKeyConstraint(
            ["observation_id"], ["observation.id"], name=op.f("duplicate_observation_id_fkey")
        ),
        sa.ForeignKeyConstraint(
            ["preferred_id"], ["observation.id"], name=op.f("duplicate_preferred_id_fkey")
        ),
        sa.PrimaryKeyConstraint("observation_id", "preferred_id", name=op.f("duplicate_pkey")),
    )
    op.create_index(
        op.f("duplicate_preferred_id_index"), "duplicate", ["preferred_id"], unique=False
    )
    op.create_table(
        "exposure",
        sa.Column("id", sa.Integer(), sa.Identity(always=False), nullable=False),
        sa.Column("plate_id", sa.Integer(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("logbook", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.Column("time_scale", sa.Text(), nullable=False),
        sa.Column("tt", sa.DateTime(), nullable=False),
        sa.Column("prec_time_s", sa.Double(), nullable=False),
        sa.Column("duration_s", sa.Double(), nullable=True),
        sa.Column("rms_time_s", sa.Double(), nullable=True),
        sa.Column("pressure_hpa", sa.Double(), nullable=True),
        sa.Column("temperature_c", sa.Double(), nullable=True),
        sa.Column("basis", sa.Text(), nullable=False),
        sa.Column("published_catalogue", sa.Text(), nullable=True),
        sa.Column("published_frame", sa.Text(), nullable=True),
        sa.CheckConstraint(
            "basis IN ('measurements', 'dependences')", name=op.f("exposure_basis_check")
        ),
        sa.CheckConstraint(
            "time_scale IN ('UT', 'UT1', 'UTC', 'TT', 'TDB', 'TCB')",
            name=op.f("exposure_time_scale_check"),
        ),
        sa.ForeignKeyConstraint(["plate_id"], ["plate.id"], name=op.f("exposure_plate_id_fkey")),
        sa.PrimaryKeyConstraint("id", name=op.f("exposure_pkey")),
        sa.UniqueConstraint("plate_id", "number", name=op.f("exposure_plate_id_number_key")),
    )
    op.create_table(
        "flagged",
        sa.Column("observation_id", sa.BigInteger(), nullable=False),
        sa.Column("flag", sa.Text(), nullable=False),
        sa.Column("curation_id", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(
            ["curation_id"], ["curation.id"], name=op.f("flagged_curation_id_fkey")
        ),
        sa.ForeignKeyConstraint(
            ["observation_id"], ["observation.id"], name=op.f("flagged_observation_id_fkey")
        ),
        sa.PrimaryKeyConstraint("observation_id", "flag", name=op.f("flagged_pkey")),
    )
    op.create_index(op.f("flagged_flag_index"), "flagged", ["flag"], unique=False)
    op.create_table(
        "job",
        sa.Column("id", sa.Integer(), sa.Identity(always=False), nullable=False),
        sa.Column("spec", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.Column("state", sa.Text(), server_default="queued", nullable=False),
        sa.Column("message", sa.Text(), server_default="", nullable=False),
        sa.Column("attempts", sa.Integer(), server_default="0", nullable=False),
        sa.Column("run_id", sa.Integer(), nullable=True),
        sa.Column("asked_by", sa.Text(), nullable=False),
        sa.Column(
            "queued_at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False
        ),
        sa.Column("finished_at", sa.DateTime(timezone=True), nullable=True),
        sa.CheckConstraint(
            "state IN ('queued', 'running', 'done', 'failed', 'cancelled')",
            name=op.f("job_state_check"),
        ),
        sa.ForeignKeyConstraint(
            ["run_id"], ["run.id"], name=op.f("job_run_id_fkey"), ondelete="SET NULL"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("job_pkey")),
    )
    op.create_index(op.f("job_state_index"), "job", ["state"], unique=False)
    op.create_table(
        "published_value",
        sa.Column("result_id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("value", sa.Double(), nullable=False),
        sa.Column("sigma", sa.Double(), nullable=True),
        sa.Column("unit", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["result_id"],
            ["published_result.id"],
            name=op.f("published_value_result_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("result_id", "name", name=op.f("published_value_pkey")),
    )
    op.create_table(
        "residual_summary",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("arrays", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["run_id"], ["run.id"], name=op.f("residual_summary_run_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("run_id", "station", name=op.f("residual_summary_pkey")),
    )
    op.create_table(
        "retired",
        sa.Column("observation_id", sa.BigInteger(), nullable=False),
        sa.Column("why", sa.Text(), nullable=False),
        sa.Column("curation_id", sa.Integer(), nullable=False),
        sa.Column("replacement_id", sa.BigInteger(), nullable=True),
        sa.CheckConstraint(
            "(why = 'replaced') = (replacement_id IS NOT NULL)",
            name=op.f("retired_replacement_check"),
        ),
        sa.CheckConstraint(
            "why IN ('replaced', 'withdrawn', 'file_withdrawn')", name=op.f("retired_why_check")
        ),
        sa.ForeignKeyConstraint(
            ["curation_id"], ["curation.id"], name=op.f("retired_curation_id_fkey")
        ),
        sa.ForeignKeyConstraint(
            ["observation_id"], ["observation.id"], name=op.f("retired_observation_id_fkey")
        ),
        sa.ForeignKeyConstraint(
            ["replacement_id"], ["observation.id"], name=op.f("retired_replacement_id_fkey")
        ),
        sa.PrimaryKeyConstraint("observation_id", "why", name=op.f("retired_pkey")),
        sa.UniqueConstraint("replacement_id", name=op.f("retired_replacement_id_key")),
    )
    op.create_table(
        "run_count",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("what", sa.Text(), nullable=False),
        sa.Column("observations", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(
            ["run_id"], ["run.id"], name=op.f("run_count_run_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("run_id", "position", name=op.f("run_count_pkey")),
    )
    op.create_table(
        "run_noise",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("what", sa.Text(), nullable=False),
        sa.Column("value", sa.Double(), nullable=False),
        sa.Column("equations", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(
            ["run_id"], ["run.id"], name=op.f("run_noise_run_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("run_id", "position", name=op.f("run_noise_pkey")),
    )
    op.create_table(
        "run_orbit",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("body", sa.Text(), nullable=False),
        sa.Column("x_au", sa.Double(), nullable=False),
        sa.Column("y_au", sa.Double(), nullable=False),
        sa.Column("z_au", sa.Double(), nullable=False),
        sa.Column("vx_au_d", sa.Double(), nullable=False),
        sa.Column("vy_au_d", sa.Double(), nullable=False),
        sa.Column("vz_au_d", sa.Double(), nullable=False),
        sa.Column("covariance", sa.ARRAY(sa.Double()), nullable=False),
        sa.Column("cross_covariance", sa.ARRAY(sa.Double()), nullable=False),
        sa.Column("reduced", sa.ARRAY(sa.Double()), nullable=True),
        sa.Column("equations", sa.Integer(), nullable=False),
        sa.Column("rejected", sa.Integer(), nullable=False),
        sa.Column("sigma0_mas", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(
            ["run_id"], ["run.id"], name=op.f("run_orbit_run_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("run_id", "body", name=op.f("run_orbit_pkey")),
    )
    op.create_table(
        "run_parameter",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("unit", sa.Text(), nullable=False),
        sa.Column("value", sa.Double(), nullable=False),
        sa.Column("sigma", sa.Double(), nullable=False),
        sa.Column("covariance", sa.ARRAY(sa.Double()), nullable=False),
        sa.Column("per_clock_second", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(
            ["run_id"], ["run.id"], name=op.f("run_parameter_run_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("run_id", "position", name=op.f("run_parameter_pkey")),
        sa.UniqueConstraint("run_id", "name", name=op.f("run_parameter_run_id_name_key")),
    )
    op.create_table(
        "separation",
        sa.Column("second_id", sa.BigInteger(), nullable=False),
        sa.Column("first_id", sa.BigInteger(), nullable=False),
        sa.Column("rms_mas", sa.Double(), nullable=False),
        sa.Column("linked_by", sa.Text(), nullable=False),
        sa.Column(
            "linked_at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False
        ),
        sa.CheckConstraint(
            "first_id <> second_id AND rms_mas > 0", name=op.f("separation_sound_check")
        ),
        sa.ForeignKeyConstraint(
            ["first_id"], ["observation.id"], name=op.f("separation_first_id_fkey")
        ),
        sa.ForeignKeyConstraint(
            ["second_id"], ["observation.id"], name=op.f("separation_second_id_fkey")
        ),
        sa.PrimaryKeyConstraint("second_id", name=op.f("separation_pkey")),
        sa.UniqueConstraint("first_id", name=op.f("separation_first_id_key")),
    )
    op.create_table(
        "snapshot_body",
        sa.Column("snapshot_id", sa.Integer(), nullable=False),
        sa.Column("body", sa.Text(), nullable=False),
        sa.Column("orbit_id", sa.Integer(), nullable=False),
        sa.Column("observation_ids", sa.ARRAY(sa.BigInteger()), nullable=False),
        sa.Column("subsets", sa.ARRAY(sa.BigInteger()), nullable=False),
        sa.Column("default_errors_mas", sa.ARRAY(sa.REAL()), nullable=True),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("first_tt", sa.DateTime(), nullable=True),
        sa.Column("last_tt", sa.DateTime(), nullable=True),
        sa.ForeignKeyConstraint(
            ["orbit_id"], ["orbit.id"], name=op.f("snapshot_body_orbit_id_fkey")
        ),
        sa.ForeignKeyConstraint(
            ["snapshot_id"],
            ["snapshot.id"],
            name=op.f("snapshot_body_snapshot_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("snapshot_id", "body", name=op.f("snapshot_body_pkey")),
    )
    op.create_table(
        "measurement",
        sa.Column("exposure_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("star", sa.Text(), nullable=True),
        sa.Column("designation", sa.Text(), nullable=True),
        sa.Column("x_mm", sa.Double(), nullable=True),
        sa.Column("y_mm", sa.Double(), nullable=True),
        sa.Column("mag", sa.Double(), nullable=True),
        sa.Column("dependence", sa.Double(), nullable=True),
        sa.Column("ra_deg", sa.Double(), nullable=True),
        sa.Column("dec_deg", sa.Double(), nullable=True),
        sa.Column("note", sa.Text(), nullable=True),
        sa.CheckConstraint(
            "star IS NULL OR designation IS NULL", name=op.f("measurement_star_or_body_check")
        ),
        sa.ForeignKeyConstraint(
            ["designation"], ["designation.designation"], name=op.f("measurement_designation_fkey")
        ),
        sa.ForeignKeyConstraint(
            ["exposure_id"],
            ["exposure.id"],
            name=op.f("measurement_exposure_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("exposure_id", "line", name=op.f("measurement_pkey")),
    )
    op.create_table(
        "reduction",
        sa.Column("id", sa.Integer(), sa.Identity(always=False), nullable=False),
        sa.Column("exposure_id", sa.Integer(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=True),
        sa.Column("catalogue_id", sa.Integer(), nullable=False),
        sa.Column("method", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.Column("tangent_ra_deg", sa.Double(), nullable=True),
        sa.Column("tangent_dec_deg", sa.Double(), nullable=True),
        sa.Column("sigma_mas", sa.Double(), nullable=True),
        sa.Column("constant_names", sa.ARRAY(sa.Text()), nullable=False),
        sa.Column("constants", sa.ARRAY(sa.Double()), nullable=False),
        sa.Column("warnings", sa.ARRAY(sa.Text()), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("reduced_by", sa.Text(), nullable=False),
        sa.Column(
            "reduced_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
        ),
        sa.ForeignKeyConstraint(
            ["catalogue_id"], ["catalogue.id"], name=op.f("reduction_catalogue_id_fkey")
        ),
        sa.ForeignKeyConstraint(
            ["exposure_id"], ["exposure.id"], name=op.f("reduction_exposure_id_fkey")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("reduction_pkey")),
        sa.UniqueConstraint(
            "exposure_id", "version", name=op.f("reduction_exposure_id_version_key")
        ),
    )
    op.create_table(
        "reduction_position",
        sa.Column("reduction_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("observation_id", sa.BigInteger(), nullable=False),
        sa.Column("dependences", sa.ARRAY(sa.Double()), nullable=False),
        sa.ForeignKeyConstraint(
            ["observation_id"],
            ["observation.id"],
            name=op.f("reduction_position_observation_id_fkey"),
        ),
        sa.ForeignKeyConstraint(
            ["reduction_id"],
            ["reduction.id"],
            name=op.f("reduction_position_reduction_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("reduction_id", "line", name=op.f("reduction_position_pkey")),
        sa.UniqueConstraint("observation_id", name=op.f("reduction_position_observation_id_key")),
    )
    op.create_table(
        "reduction_star",
        sa.Column("reduction_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("star", sa.Text(), nullable=False),
        sa.Column("ra_deg", sa.Double(), nullable=False),
        sa.Column("dec_deg", sa.Double(), nullable=False),
        sa.Column("residual_ra_mas", sa.Double(), nullable=True),
        sa.Column("residual_dec_mas", sa.Double(), nullable=True),
        sa.Column("rejected", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(
            ["reduction_id"],
            ["reduction.id"],
            name=op.f("reduction_star_reduction_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("reduction_id", "line", name=op.f("reduction_star_pkey")),
    )
