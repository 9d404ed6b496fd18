"""A table in which many connections write the residuals of a run that has yet to appear.

The table is committed at once, but nothing refers to it until the run's own transaction makes it a
partition of `residual`. That transaction holds a lock, by which an abandoned table is recognised.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from sqlalchemy import (
    Column,
    Connection,
    Engine,
    Integer,
    MetaData,
    Table,
    Text,
    cast,
    func,
    select,
)
from sqlalchemy.dialects.postgresql import insert

from archive.db.bulk import copy_encoded
from archive.schema.runs import residual
from solver.estimation.estimator import Batches

STAGING_LOCKS = 0x7374_6167  # the first key, as in `stage_residuals`; the second is a run's id


class Workers(Batches, Protocol):
    """Batches that are worked on within reach of the database."""

    @property
    def engine(self) -> Callable[[], Engine]:
        """It can be sent with the work, and gives the engine of the process that calls it."""
        ...


@dataclass(frozen=True)
class Stage:
    table: str
    engine: Callable[[], Engine]  # that of the process in which it is called

    @classmethod
    def for_run(cls, connection: Connection, run_id: int, engine: Callable[[], Engine]) -> "Stage":
        """`connection` is in the transaction that stores the run."""
        connection.execute(select(func.pg_advisory_xact_lock(STAGING_LOCKS, run_id)))
        with connection.engine.begin() as other:
            return cls(other.execute(select(func.stage_residuals(run_id))).scalar_one(), engine)

    def write(self, batch: int, encoded: bytes) -> bool:
        """Store a batch's residuals, unless this database user may not. Returns whether it may.

        A worker can die after it has written and before it has said so. Its batch then comes
        again, so the batch's number is committed with its rows.
        """
        done = Table(f"{self.table}_batches", MetaData(), Column("batch", Integer))
        may_write = func.has_table_privilege(cast(self.table, Text), "INSERT") & (
            func.current_setting("transaction_read_only") == "off"
        )
        with self.engine().begin() as connection:
            if not connection.scalar(select(func.to_regclass(self.table).is_not(None))):
                return False  # a standby that lags, or a solve that has been given up
            if not connection.scalar(select(may_write)):
                return False
            # The run's own commit will wait for the disk, and so for all that came before it.
            connection.exec_driver_sql("SET LOCAL synchronous_commit = off")
            claim = insert(done).values(batch=batch).on_conflict_do_nothing()
            if connection.execute(claim, execution_options={"preserve_rowcount": True}).rowcount:
                copy_residuals(connection, self.table, encoded)
        return True


def copy_residuals(connection: Connection, table: str, encoded: bytes) -> None:
    copy_encoded(
        connection, residual.to_metadata(MetaData(), name=table), residual.c.keys(), encoded
    )


def drop_staged(connection: Connection) -> None:
    """Remove what is left of the stages of solves that have ended, well or badly."""
    connection.execute(select(func.drop_staged_residuals()))
