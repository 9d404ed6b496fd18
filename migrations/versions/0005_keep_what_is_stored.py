"""Have the database itself refuse to alter what runs rest on, and the runs themselves.

No trigger here runs for each row of a COPY. Observations and residuals have none on their way in,
and the other parts of runs, snapshots and sources are checked once for each statement.
"""

from alembic import op

revision = "0005"
down_revision = "0004"

ONLY_GROW = (
    *("observation", "curation", "curated", "dataset", "deleted_run"),
    *("ephemeris_constant", "bias_table", "bias_tile"),
)
PARTS = {
    "source": ("source_piece",),
    "snapshot": ("snapshot_body", "snapshot_separation"),
    "run": ("run_parameter", "run_noise", "run_count", "run_orbit", "residual_summary"),
}

HERE = "LANGUAGE plpgsql SET search_path FROM CURRENT"

FUNCTIONS = f"""
-- A row that we can see, and whose transaction has not ended, is our own, savepoints included.
-- A row's xmin has only the low 32 bits of its transaction's number.
CREATE FUNCTION is_ours(xmin xid) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
    ours bigint := pg_current_xact_id()::text::bigint;
    later bigint := (xmin::text::bigint - ours) & 4294967295;
BEGIN
    IF later >= 2147483648 THEN
        RETURN false;
    END IF;
    RETURN pg_xact_status((ours + later)::text::xid8) = 'in progress';
END $$;

CREATE FUNCTION refuse(operation text, target text) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    RAISE object_not_in_prerequisite_state USING MESSAGE =
        format('%s on %s would alter what the archive keeps unchanged', operation, target);
END $$;

CREATE FUNCTION keep() RETURNS trigger {HERE} AS $$
BEGIN
    PERFORM refuse(TG_OP, TG_TABLE_NAME);
    RETURN NULL;
END $$;

CREATE FUNCTION keep_once_committed() RETURNS trigger {HERE} AS $$
BEGIN
    IF is_ours(OLD.xmin) THEN
        RETURN NEW;
    ELSIF NEW IS DISTINCT FROM OLD THEN
        PERFORM refuse(TG_OP, TG_TABLE_NAME);
    END IF;
    RETURN NULL;  -- written again, even unchanged, the row would become ours
END $$;

-- Parts come in the transaction that makes their whole, and go only when it has gone.
CREATE FUNCTION keep_whole() RETURNS trigger {HERE} AS $$
DECLARE finished boolean;
BEGIN
    EXECUTE format(
        'SELECT bool_or(NOT is_ours(xmin)) FROM %I WHERE id = ANY (ARRAY(SELECT %I FROM parts))',
        TG_ARGV[0], TG_ARGV[0] || '_id') INTO finished;
    IF finished THEN
        PERFORM refuse(TG_OP, TG_TABLE_NAME);
    END IF;
    RETURN NULL;
END $$;

CREATE FUNCTION require_unfinished(run_id integer) RETURNS void {HERE} AS $$
BEGIN
    IF NOT coalesce((SELECT is_ours(xmin) FROM run WHERE id = run_id), false) THEN
        PERFORM refuse('INSERT', 'residual');
    END IF;
END $$;

CREATE OR REPLACE FUNCTION begin_residuals(run integer) RETURNS text SECURITY DEFINER {HERE} AS $$
DECLARE part text := 'residual_' || run;
BEGIN
    PERFORM require_unfinished(run);
    EXECUTE format('CREATE TABLE %I (LIKE residual, CHECK (run_id = %s))', part, run);
    EXECUTE format('GRANT INSERT ON %I TO %I', part, session_user);
    RETURN part;
END $$;

-- A partition does not inherit the triggers that its table has for whole statements.
CREATE OR REPLACE FUNCTION finish_residuals(run integer) RETURNS void SECURITY DEFINER {HERE} AS $$
DECLARE part text := 'residual_' || run;
BEGIN
    PERFORM require_unfinished(run);
    IF session_user <> current_user THEN
        EXECUTE format('REVOKE INSERT ON %I FROM %I', part, session_user);
    END IF;
    EXECUTE format('CREATE TRIGGER keep BEFORE INSERT OR UPDATE OR DELETE OR TRUNCATE ON %I '
        'EXECUTE FUNCTION keep()', part);
    EXECUTE format('ALTER TABLE residual ATTACH PARTITION %I FOR VALUES IN (%s)', part, run);
END $$;
"""


def upgrade() -> None:
    connection = op.get_bind()
    schema = "SELECT set_config('search_path', quote_ident(current_schema()) || ', pg_temp', true)"
    connection.exec_driver_sql(schema)
    connection.exec_driver_sql(FUNCTIONS, execution_options={"no_parameters": True})

    for table in ONLY_GROW:
        _refuse(table, "UPDATE OR DELETE OR TRUNCATE")
    _refuse("station", "UPDATE OF east_longitude_deg, rho_cos_phi, rho_sin_phi OR DELETE")
    _refuse("ephemeris", "UPDATE OF name, sha256, first_jd, last_jd OR DELETE")

    # A run may be deleted, and its foreign key holds its snapshot until then.
    removals = {"source": "DELETE OR TRUNCATE", "orbit": "DELETE OR TRUNCATE"}
    for table, events in (removals | {"snapshot": "TRUNCATE", "run": "TRUNCATE"}).items():
        _refuse(table, events)
        op.execute(
            f"CREATE TRIGGER keep_once_committed BEFORE UPDATE ON {table} "
            "FOR EACH ROW EXECUTE FUNCTION keep_once_committed()"
        )

    for whole, parts in PARTS.items():
        for table in parts:
            _refuse(table, "UPDATE OR TRUNCATE")
            for event, rows in (("insert", "NEW"), ("delete", "OLD")):
                op.execute(
                    f"CREATE TRIGGER keep_whole_on_{event} AFTER {event} ON {table} "
                    f"REFERENCING {rows} TABLE AS parts EXECUTE FUNCTION keep_whole('{whole}')"
                )

    with_partitions = connection.exec_driver_sql("SELECT relid FROM pg_partition_tree('residual')")
    for table in with_partitions.scalars().all():
        _refuse(table, "INSERT OR UPDATE OR DELETE OR TRUNCATE")


def _refuse(table: str, events: str) -> None:
    op.execute(f"CREATE TRIGGER keep BEFORE {events} ON {table} EXECUTE FUNCTION keep()")
