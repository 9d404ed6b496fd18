"""Store the parameters that each body of a run fitted for itself."""

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    op.add_column("run_orbit", sa.Column("own_names", sa.ARRAY(sa.Text)))
    op.add_column("run_orbit", sa.Column("own_values", sa.ARRAY(sa.Double)))
    op.add_column("run_orbit", sa.Column("own_covariance", sa.ARRAY(sa.Double)))
