"""What is derived from a large run so that it can be drawn at once."""

from sqlalchemy import Column, LargeBinary, Table, Text

from archive.schema.base import metadata, part_of, required

# Written with the run. It holds nothing that `residual` and `observation` do not.
residual_summary = Table(
    "residual_summary",
    metadata,
    part_of("run"),
    Column("station", Text, primary_key=True),  # empty for the whole run
    required("arrays", LargeBinary),  # a `solver.results.residuals.Summary`, in NumPy's .npz format
)
