"""Sign each record with the database's user, and hold analysts to what grants cannot express.

The grants themselves are in `archive.roles`, because a cluster may get its roles at any time.
"""

from alembic import op

revision = "0006"
down_revision = "0005"

AUTHORS = {
    "source": "loaded_by",
    "curation": "author",
    "dataset": "saved_by",
    "separation": "linked_by",
    "reduction": "reduced_by",
    "catalogue": "added_by",
    "job": "asked_by",
    "run": "run_by",
    "deleted_run": "deleted_by",
}

# Every load has statements that insert into these. Those of a simulation insert no row.
EMPTY_IN_A_SIMULATION = ("designation", "source_problem", "curated", "flagged", "retired")

# As a trigger's condition it is evaluated in C, so a curator's COPY never enters PL/pgSQL.
NO_CURATOR = "NOT has_table_privilege('curation'::regclass, 'INSERT')"
HERE = "LANGUAGE plpgsql SET search_path FROM CURRENT"

FUNCTIONS = f"""
-- Everyone is `postgres` to the embedded server, so only there does a claimed name stand.
CREATE FUNCTION author(claimed text) RETURNS text LANGUAGE sql STABLE AS $$
    SELECT CASE WHEN current_setting('cluster_name') = 'frametie-embedded'
        AND session_user = 'postgres' THEN claimed ELSE session_user::text END
$$;

CREATE FUNCTION sign_record() RETURNS trigger {HERE} AS $$
BEGIN
    RETURN jsonb_populate_record(
        NEW, jsonb_build_object(TG_ARGV[0], author(to_jsonb(NEW) ->> TG_ARGV[0])));
END $$;

CREATE FUNCTION for_curators() RETURNS trigger {HERE} AS $$
BEGIN
    RAISE insufficient_privilege USING MESSAGE = 'only a curator may ' || TG_ARGV[0];
END $$;

CREATE FUNCTION only_simulated() RETURNS trigger {HERE} AS $$
BEGIN
    IF NOT (SELECT simulated AND is_ours(xmin) FROM source WHERE id = NEW.source_id) THEN
        RAISE insufficient_privilege USING MESSAGE = 'only a curator may add to a stored source';
    END IF;
    RETURN NULL;
END $$;

-- A worker hands its run to whoever asked for the job, and to no one else.
CREATE FUNCTION sign_for_job() RETURNS trigger {HERE} AS $$
BEGIN
    IF NOT EXISTS (SELECT FROM job WHERE run_id = NEW.id AND asked_by = NEW.run_by) THEN
        NEW.run_by := author(NEW.run_by);
    END IF;
    RETURN NEW;
END $$;
"""


def upgrade() -> None:
    connection = op.get_bind()
    schema = "SELECT set_config('search_path', quote_ident(current_schema()) || ', pg_temp', true)"
    connection.exec_driver_sql(schema)
    connection.exec_driver_sql(FUNCTIONS, execution_options={"no_parameters": True})

    for table, column in AUTHORS.items():
        signed = f"NEW.{column} <> author(NEW.{column})"
        _for_each_row("sign_record", f"BEFORE INSERT ON {table}", signed, column)
    not_the_mpcs = "length(NEW.code) > 3"
    _for_each_row("sign_record", "BEFORE INSERT ON station", not_the_mpcs, "added_by")
    _for_each_row("sign_for_job", "BEFORE UPDATE ON run", "NEW.run_by <> OLD.run_by")

    real = f"NOT NEW.simulated AND {NO_CURATOR}"
    _for_each_row("for_curators", "BEFORE INSERT ON source", real, "load a file")
    for table in ("observation", "source_count"):
        _for_each_row("only_simulated", f"AFTER INSERT ON {table}", NO_CURATOR)
    for table in EMPTY_IN_A_SIMULATION:
        _for_each_row("for_curators", f"AFTER INSERT ON {table}", NO_CURATOR, f"add to {table}")
    anothers = f"OLD.run_by <> session_user AND {NO_CURATOR}"
    _for_each_row("for_curators", "BEFORE DELETE ON run", anothers, "delete the runs of others")


def _for_each_row(function: str, event: str, condition: str, argument: str = "") -> None:
    op.execute(
        f"CREATE TRIGGER {function} {event} FOR EACH ROW WHEN ({condition}) "
        f"EXECUTE FUNCTION {function}({argument and repr(argument)})"
    )
