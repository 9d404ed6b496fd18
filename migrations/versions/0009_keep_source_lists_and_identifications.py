"""Keep source lists and identifications."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"

AUTHORS = {
    "source_list": "added_by",
    "identification": "decided_by",
    "retired_catalogue": "retired_by",
}


def upgrade() -> None:
    op.create_table(
        "retired_catalogue",
        sa.Column("catalogue_id", sa.Integer(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("retired_by", sa.Text(), nullable=False),
        sa.Column(
            "retired_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
        ),
        sa.ForeignKeyConstraint(
            ["catalogue_id"],
            ["catalogue.id"],
            name=op.f("retired_catalogue_catalogue_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("catalogue_id", name=op.f("retired_catalogue_pkey")),
    )
    op.create_table(
        "source_list",
        sa.Column("id", sa.Integer(), sa.Identity(always=False), nullable=False),
        sa.Column("exposure_id", sa.Integer(), nullable=False),
        sa.Column("source_id", sa.Integer(), nullable=False),
        sa.Column("technique", sa.Text(), nullable=False),
        sa.Column("unit", sa.Text(), nullable=False),
        sa.Column("wcs", sa.Text(), nullable=True),
        sa.Column("scale_arcsec_px", sa.Double(), nullable=True),
        sa.Column("scan_path", sa.Text(), nullable=True),
        sa.Column("scan_sha256", sa.Text(), nullable=True),
        sa.Column("negative", sa.Boolean(), nullable=True),
        sa.Column("added_by", sa.Text(), nullable=False),
        sa.Column(
            "added_at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False
        ),
        sa.CheckConstraint(
            "technique IN ('photographic', 'ccd', 'cmos')", name=op.f("source_list_technique_check")
        ),
        sa.ForeignKeyConstraint(
            ["exposure_id"], ["exposure.id"], name=op.f("source_list_exposure_id_fkey")
        ),
        sa.ForeignKeyConstraint(
            ["source_id"], ["source.id"], name=op.f("source_list_source_id_fkey")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("source_list_pkey")),
    )
    op.create_index(
        op.f("source_list_exposure_id_index"), "source_list", ["exposure_id"], unique=False
    )
    op.create_table(
        "detection",
        sa.Column("source_list_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("x", sa.Double(), nullable=False),
        sa.Column("y", sa.Double(), nullable=False),
        sa.Column("error", sa.Double(), nullable=False),
        sa.Column("mag", sa.Double(), nullable=False),
        sa.Column("elongation", sa.Double(), nullable=False),
        sa.Column("flags", sa.Integer(), nullable=False),
        sa.Column("by_hand", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(
            ["source_list_id"],
            ["source_list.id"],
            name=op.f("detection_source_list_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("source_list_id", "line", name=op.f("detection_pkey")),
    )
    op.create_table(
        "identification",
        sa.Column("id", sa.Integer(), sa.Identity(always=False), nullable=False),
        sa.Column("exposure_id", sa.Integer(), nullable=False),
        sa.Column("source_list_id", sa.Integer(), nullable=True),
        sa.Column("line", sa.Integer(), nullable=True),
        sa.Column("designation", sa.Text(), nullable=True),
        sa.Column("label", sa.Text(), nullable=True),
        sa.Column("decision", sa.Text(), nullable=False),
        sa.Column("decided_by", sa.Text(), nullable=False),
        sa.Column(
            "decided_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
        ),
        sa.CheckConstraint(
            "decision IN ('confirmed', 'automatic', 'rejected')",
            name=op.f("identification_decision_check"),
        ),
        sa.CheckConstraint(
            "(designation IS NULL) <> (label IS NULL)",
            name=op.f("identification_body_or_label_check"),
        ),
        sa.ForeignKeyConstraint(
            ["designation"],
            ["designation.designation"],
            name=op.f("identification_designation_fkey"),
        ),
        sa.ForeignKeyConstraint(
            ["exposure_id"], ["exposure.id"], name=op.f("identification_exposure_id_fkey")
        ),
        sa.ForeignKeyConstraint(
            ["source_list_id"], ["source_list.id"], name=op.f("identification_source_list_id_fkey")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("identification_pkey")),
    )
    op.create_index(
        op.f("identification_exposure_id_index"), "identification", ["exposure_id"], unique=False
    )
    op.create_index(
        op.f("identification_source_list_id_index"),
        "identification",
        ["source_list_id"],
        unique=False,
    )
    op.add_column("measurement", sa.Column("x_px", sa.Double(), nullable=True))
    op.add_column("measurement", sa.Column("y_px", sa.Double(), nullable=True))
    op.add_column("measurement", sa.Column("orientation", sa.Text(), nullable=True))
    op.add_column("measurement", sa.Column("trail", sa.Text(), nullable=True))
    op.add_column("plate", sa.Column("scale_arcsec_px", sa.Double(), nullable=True))
    op.add_column("plate", sa.Column("error_px", sa.Double(), nullable=True))
    op.add_column("reduction", sa.Column("source_list_id", sa.Integer(), nullable=True))
    op.create_foreign_key(
        op.f("reduction_source_list_id_fkey"),
        "reduction",
        "source_list",
        ["source_list_id"],
        ["id"],
    )
    op.add_column("reduction_position", sa.Column("identification_id", sa.Integer(), nullable=True))
    op.create_foreign_key(
        op.f("reduction_position_identification_id_fkey"),
        "reduction_position",
        "identification",
        ["identification_id"],
        ["id"],
    )

    op.drop_constraint(op.f("reduction_position_pkey"), "reduction_position")
    op.create_primary_key(
        op.f("reduction_position_pkey"), "reduction_position", ["reduction_id", "observation_id"]
    )
    for column, choices in (("orientation", "'direct', 'reversed'"), ("trail", "'start', 'end'")):
        op.create_check_constraint(
            op.f(f"measurement_{column}_check"), "measurement", f"{column} IN ({choices})"
        )

    for table in ("detection", "identification", "retired_catalogue"):
        _refuse(table, "UPDATE OR DELETE OR TRUNCATE")
    _refuse("source_list", "UPDATE OF exposure_id, source_id, unit, wcs, scan_sha256 OR DELETE")
    for table, column in AUTHORS.items():
        op.execute(
            f"CREATE TRIGGER sign_record BEFORE INSERT ON {table} FOR EACH ROW "
            f"WHEN (NEW.{column} <> author(NEW.{column})) EXECUTE FUNCTION sign_record('{column}')"
        )


def _refuse(table: str, events: str) -> None:
    op.execute(f"CREATE TRIGGER keep BEFORE {events} ON {table} EXECUTE FUNCTION keep()")
