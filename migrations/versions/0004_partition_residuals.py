"""Give each run's residuals a partition, which is dropped with the run.

Only a table's owner may attach or drop a partition, so these functions run with the owner's rights.
"""

from alembic import op

revision = "0004"
down_revision = "0003"

AS_OWNER = "LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT"

# Filled first and attached last, because one transaction at a time can attach.
FUNCTIONS = f"""
CREATE FUNCTION begin_residuals(run integer) RETURNS text {AS_OWNER} AS $$
DECLARE part text := 'residual_' || run;
BEGIN
    EXECUTE format('CREATE TABLE %I (LIKE residual, CHECK (run_id = %s))', part, run);
    EXECUTE format('GRANT INSERT ON %I TO %I', part, session_user);
    RETURN part;
END $$;

CREATE FUNCTION finish_residuals(run integer) RETURNS void {AS_OWNER} AS $$
DECLARE part text := 'residual_' || run;
BEGIN
    IF session_user <> current_user THEN
        EXECUTE format('REVOKE INSERT ON %I FROM %I', part, session_user);
    END IF;
    EXECUTE format('ALTER TABLE residual ATTACH PARTITION %I FOR VALUES IN (%s)', part, run);
END $$;

CREATE FUNCTION drop_residuals() RETURNS trigger {AS_OWNER} AS $$
BEGIN
    EXECUTE format('DROP TABLE IF EXISTS %I', 'residual_' || OLD.id);
    RETURN NULL;
END $$;

CREATE TRIGGER drop_residuals AFTER DELETE ON run FOR EACH ROW EXECUTE FUNCTION drop_residuals();
"""


def upgrade() -> None:
    connection = op.get_bind()
    # A temporary table must not stand in for one of ours inside these functions.
    schema = "SELECT set_config('search_path', quote_ident(current_schema()) || ', pg_temp', true)"
    connection.exec_driver_sql(schema)
    connection.exec_driver_sql(FUNCTIONS, execution_options={"no_parameters": True})
