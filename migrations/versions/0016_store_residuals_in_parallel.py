"""Let many connections write the residuals of a run that is not yet committed.

They write to a table that belongs to nothing. The run's own transaction makes it a partition of
`residual`, so the run still appears all at once.
"""

from alembic import op

revision = "0016"
down_revision = "0015"

AS_OWNER = "SECURITY DEFINER LANGUAGE plpgsql SET search_path FROM CURRENT"
STAGING_LOCKS = 0x7374_6167  # a run's transaction holds this key, with the run's id

FUNCTIONS = f"""
CREATE FUNCTION stage_residuals(run_id integer) RETURNS text {AS_OWNER} AS $$
DECLARE part text := 'residual_' || run_id;
BEGIN
    IF EXISTS (SELECT FROM run WHERE id = run_id)
        OR pg_try_advisory_xact_lock({STAGING_LOCKS}, run_id) THEN
        PERFORM refuse('INSERT', 'residual');
    END IF;
    EXECUTE format('CREATE TABLE %I (LIKE residual, CHECK (run_id = %s))', part, run_id);
    EXECUTE format('CREATE TABLE %I (batch integer PRIMARY KEY)', part || '_batches');
    EXECUTE format('GRANT INSERT ON %I, %I TO %I', part, part || '_batches', session_user);
    RETURN part;
END $$;

CREATE FUNCTION drop_staged_residuals() RETURNS void {AS_OWNER} AS $$
DECLARE run_id integer;
BEGIN
    IF current_setting('transaction_isolation') <> 'read committed' THEN
        RETURN;  -- a run that has just been committed must be seen
    END IF;
    FOR run_id IN
        SELECT split_part(tablename, '_', 2) FROM pg_tables
        WHERE schemaname = current_schema() AND tablename ~ '^residual_[0-9]+_batches$'
    LOOP
        CONTINUE WHEN NOT pg_try_advisory_xact_lock({STAGING_LOCKS}, run_id);
        EXECUTE format('DROP TABLE IF EXISTS %I', 'residual_' || run_id || '_batches');
        IF NOT EXISTS (SELECT FROM run WHERE id = run_id) THEN
            EXECUTE format('DROP TABLE IF EXISTS %I', 'residual_' || run_id);
        END IF;
    END LOOP;
END $$;
"""


def upgrade() -> None:
    connection = op.get_bind()
    # A temporary table must not stand in for one of ours inside these functions.
    schema = "SELECT set_config('search_path', quote_ident(current_schema()) || ', pg_temp', true)"
    connection.exec_driver_sql(schema)
    connection.exec_driver_sql(FUNCTIONS, execution_options={"no_parameters": True})
    # Compressing them would be most of what one connection must do alone while a dataset is frozen.
    op.execute("ALTER TABLE snapshot_body ALTER observation_ids SET STORAGE EXTERNAL")
