"""Let plates be stored before they are measured, and keep the bodies that are found on them."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    op.create_table(
        "sighting",
        sa.Column("exposure_id", sa.Integer(), nullable=False),
        sa.Column("orbit_id", sa.Integer(), nullable=False),
        sa.Column("ra_deg", sa.Double(), nullable=False),
        sa.Column("dec_deg", sa.Double(), nullable=False),
        sa.Column("search_id", sa.Integer(), nullable=False),
        sa.Column("mag", sa.REAL(), nullable=False),
        sa.Column("rate_east_arcsec_h", sa.REAL(), nullable=False),
        sa.Column("rate_north_arcsec_h", sa.REAL(), nullable=False),
        sa.Column("distance_au", sa.REAL(), nullable=False),
        sa.Column("edge_arcmin", sa.REAL(), nullable=False),
        sa.Column("error_arcsec", sa.REAL(), nullable=False),
        sa.Column("error_pa_deg", sa.REAL(), nullable=False),
        sa.Column("years_gained", sa.REAL(), nullable=False),
        sa.PrimaryKeyConstraint("exposure_id", "orbit_id", name=op.f("sighting_pkey")),
    )
    op.create_table(
        "search",
        sa.Column("id", sa.Integer(), sa.Identity(always=False), nullable=False),
        sa.Column("ephemeris_id", sa.Integer(), nullable=False),
        sa.Column("settings", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.Column("orbits", sa.BigInteger(), nullable=False),
        sa.Column("searched_by", sa.Text(), nullable=False),
        sa.Column(
            "searched_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
        ),
        sa.ForeignKeyConstraint(
            ["ephemeris_id"], ["ephemeris.id"], name=op.f("search_ephemeris_id_fkey")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("search_pkey")),
    )
    op.create_table(
        "search_exposure",
        sa.Column("search_id", sa.Integer(), nullable=False),
        sa.Column("exposure_id", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(
            ["exposure_id"],
            ["exposure.id"],
            name=op.f("search_exposure_exposure_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(
            ["search_id"],
            ["search.id"],
            name=op.f("search_exposure_search_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("search_id", "exposure_id", name=op.f("search_exposure_pkey")),
    )
    op.add_column("exposure", sa.Column("limiting_mag", sa.Double(), nullable=True))
    op.add_column("exposure", sa.Column("pointing_ra_deg", sa.Double(), nullable=True))
    op.add_column("exposure", sa.Column("pointing_dec_deg", sa.Double(), nullable=True))
    op.add_column(
        "exposure",
        sa.Column(
            "details", postgresql.JSONB(astext_type=sa.Text()), server_default="{}", nullable=False
        ),
    )
    op.add_column("exposure", sa.Column("measured_in", sa.Integer(), nullable=True))
    op.add_column("exposure", sa.Column("measured_sha256", sa.Text(), nullable=True))
    op.alter_column("exposure", "basis", existing_type=sa.TEXT(), nullable=True)
    op.create_foreign_key(
        op.f("exposure_measured_in_fkey"), "exposure", "source", ["measured_in"], ["id"]
    )
    op.add_column("orbit", sa.Column("arc_first_jd", sa.Double(), nullable=True))
    op.add_column("orbit", sa.Column("arc_last_jd", sa.Double(), nullable=True))
    op.add_column("orbit", sa.Column("uncertainty", sa.Double(), nullable=True))
    op.add_column("plate", sa.Column("width_deg", sa.Double(), nullable=True))
    op.add_column("plate", sa.Column("height_deg", sa.Double(), nullable=True))
    op.add_column("plate", sa.Column("rotation_deg", sa.Double(), nullable=True))
    op.add_column("plate", sa.Column("emulsion", sa.Text(), nullable=True))
    op.add_column("plate", sa.Column("observer", sa.Text(), nullable=True))

    op.execute(
        "CREATE TRIGGER keep BEFORE UPDATE OR DELETE OR TRUNCATE ON search EXECUTE FUNCTION keep()"
    )
    op.execute(
        "CREATE TRIGGER sign_record BEFORE INSERT ON search FOR EACH ROW"
        " WHEN (NEW.searched_by <> author(NEW.searched_by))"
        " EXECUTE FUNCTION sign_record('searched_by')"
    )
