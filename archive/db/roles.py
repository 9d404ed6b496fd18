"""Readers, analysts and curators: PostgreSQL group roles, and what each may do.

Roles belong to a whole cluster, so each archive's carry the name of its database. Migration 0006
has the limits that a grant cannot express.
"""

from typing import Literal, get_args

from sqlalchemy import Connection, text

from archive.base.errors import FrametieError

Role = Literal["reader", "analyst", "curator"]
ROLES: tuple[Role, ...] = get_args(Role)  # each may do all that those before it may

LONGEST_NAME_BYTES = 63
GRANTS_LOCK = 0x6672_7467  # two GRANTs at once on one table would fail
MAINTAIN_SINCE = (17,)  # the PostgreSQL that lets others than a table's owner ANALYZE it

RUN_WITH_OWNERS_RIGHTS = "begin_residuals, finish_residuals, stage_residuals, drop_staged_residuals"
ANALYST_GRANTS = (
    "INSERT ON snapshot, snapshot_body, snapshot_separation, run, run_parameter, run_noise,"
    " run_count, run_orbit, residual_summary, deleted_run, reproduction, dataset, job, sweep,"
    " sweep_variant",
    "UPDATE (sha256), DELETE ON snapshot",
    "UPDATE (run_by), DELETE ON run",
    "UPDATE (state, message, attempts, run_id, finished_at) ON job",
    f"EXECUTE ON FUNCTION {RUN_WITH_OWNERS_RIGHTS}",
    # For simulations. Triggers keep everything else out.
    "INSERT ON source, source_piece, source_count, source_problem, observation, designation,"
    " curated, flagged, retired",
)
CURATOR_GRANTS = (
    "UPDATE (simulated) ON source",
    "UPDATE (h_mag, g_slope, diameter_km) ON orbit",
    "UPDATE (path) ON ephemeris",
    # What a later sheet may fill in. A plate's name, station and times never change.
    "UPDATE (replaced_in, telescope, emulsion, observer, centre_ra_deg, centre_dec_deg, width_deg,"
    " height_deg, rotation_deg, scale_arcsec_mm, error_mm, scale_arcsec_px, error_px) ON plate",
    "UPDATE (basis, measured_in, measured_sha256, duration_s, rms_time_s, pressure_hpa, details,"
    " temperature_c, published_catalogue, published_frame, limiting_mag, pointing_ra_deg,"
    " pointing_dec_deg) ON exposure",
    "DELETE ON sighting",
    "UPDATE (scan_path) ON source_list",
    "UPDATE (stars, fastest_mas_yr, sha256) ON catalogue",
    "UPDATE ON designation, published_result",
    "DELETE ON source_count, source_problem, duplicate, separation, retired, flagged, cross_id,"
    " published_value",
)

_ARCHIVE = "(SELECT relowner, relnamespace FROM pg_class WHERE oid = 'alembic_version'::regclass)"


def is_owner(connection: Connection) -> bool:
    return bool(connection.scalar(text(f"SELECT pg_has_role(relowner, 'USAGE') FROM {_ARCHIVE} a")))


def may_curate(connection: Connection) -> bool:
    return bool(connection.scalar(text("SELECT has_table_privilege('curation', 'INSERT')")))


def group_names(connection: Connection) -> dict[Role, str]:
    database = connection.scalar(text("SELECT current_database()"))
    return {role: f"frametie_{database}_{role}" for role in ROLES}


def _set_up(connection: Connection) -> None:
    """Make the groups that are missing, and give each its rights."""
    names = group_names(connection)
    if max(len(name.encode()) for name in names.values()) > LONGEST_NAME_BYTES:
        raise FrametieError(f"The database's name is too long for a role {names['curator']}.")
    existing = _groups(connection)
    missing = [_quoted(name) for role, name in names.items() if role not in existing]
    statements = [f"CREATE ROLE {name} NOLOGIN" for name in missing]
    me = "SELECT rolname, rolcreaterole OR rolsuper FROM pg_roles WHERE rolname = current_user"
    user, may_create = connection.execute(text(me)).one()
    if missing and not may_create:
        statements.append(f"GRANT {', '.join(missing)} TO {_quoted(user)} WITH ADMIN OPTION")
        raise FrametieError(
            f"{user} may not create roles. Have the server's administrator run this, "
            "and then try again:" + "".join(f"\n    {each};" for each in statements)
        )
    _execute(connection, *statements)
    renew_grants(connection)


def grant(connection: Connection, role: Role, user: str) -> None:
    """Make this a user's one role."""
    _require_owner(connection)
    if len(_groups(connection)) < len(ROLES):
        _set_up(connection)
    revoke(connection, user)
    _execute(connection, f"GRANT {_quoted(group_names(connection)[role])} TO {_quoted(user)}")


def revoke(connection: Connection, user: str) -> None:
    _require_owner(connection)
    if not connection.scalar(text("SELECT 1 FROM pg_roles WHERE rolname = :user"), {"user": user}):
        raise FrametieError(
            f"The server has no user {user!r}. Its administrator adds one with `createuser -P`."
        )
    for role, users in members(connection).items():
        if user in users:
            group = _quoted(group_names(connection)[role])
            _execute(connection, f"REVOKE {group} FROM {_quoted(user)}")
    if any(user in users for users in members(connection).values()):  # PostgreSQL only warns
        raise FrametieError(f"Another user gave {user} that role, and must be the one to take it.")


def members(connection: Connection) -> dict[Role, list[str]]:
    """The users of each role that is set up. The archive's owner needs none, and is left out."""
    users = text(
        "SELECT DISTINCT pg_get_userbyid(member) FROM pg_auth_members"
        f" JOIN {_ARCHIVE} a ON member <> relowner WHERE pg_get_userbyid(roleid) = :name ORDER BY 1"
    )
    return {
        role: list(connection.scalars(users, {"name": name}))
        for role, name in _groups(connection).items()
    }


def lacks_grants(connection: Connection) -> bool:
    """As after a restore, which brings the tables without their privileges."""
    lacking = text(
        "SELECT has_function_privilege('public', 'begin_residuals(integer)', 'EXECUTE') OR EXISTS ("
        " SELECT FROM pg_roles WHERE rolname::text = ANY (:names)"
        " AND NOT has_table_privilege(oid, 'observation', 'SELECT'))"
    )
    return bool(connection.scalar(lacking, {"names": list(group_names(connection).values())}))


def renew_grants(connection: Connection) -> None:
    """Give the groups that exist their rights on the schema as it now is. For its owner."""
    _execute(
        connection,
        f"SELECT pg_advisory_xact_lock({GRANTS_LOCK})",
        f"REVOKE ALL ON FUNCTION {RUN_WITH_OWNERS_RIGHTS}, drop_residuals FROM PUBLIC",
    )
    for role, name in _groups(connection).items():
        rights = _rights(connection)
        theirs = [right for each in ROLES[: ROLES.index(role) + 1] for right in rights[each]]
        _execute(connection, *(f"GRANT {right} TO {_quoted(name)}" for right in theirs))


def _rights(connection: Connection) -> dict[Role, list[str]]:
    """What each role adds to the one before."""

    def owned(kinds: str, but: str = "") -> str:
        relations = text(
            f"SELECT string_agg(oid::regclass::text, ', ') FROM pg_class NATURAL JOIN {_ARCHIVE} a"
            " WHERE strpos(:kinds, relkind::text) > 0 AND NOT relispartition AND relname <> :but"
        )
        return str(connection.scalar(relations, {"kinds": kinds, "but": but}))

    place = f"SELECT current_database(), relnamespace::regnamespace::text FROM {_ARCHIVE} a"
    database, schema = connection.execute(text(place)).one()
    maintain = ", MAINTAIN" * ((connection.dialect.server_version_info or ()) >= MAINTAIN_SINCE)
    return {
        "reader": [
            f"CONNECT ON DATABASE {_quoted(database)}",
            f"USAGE ON SCHEMA {schema}",
            f"SELECT ON {owned('rpv')}",  # tables, partitioned tables and views
        ],
        "analyst": [*ANALYST_GRANTS, f"USAGE ON SEQUENCE {owned('S')}"],
        "curator": [*CURATOR_GRANTS, f"INSERT{maintain} ON {owned('r', but='alembic_version')}"],
    }


def _groups(connection: Connection) -> dict[Role, str]:
    existing = set(connection.scalars(text("SELECT rolname FROM pg_roles WHERE NOT rolcanlogin")))
    return {role: name for role, name in group_names(connection).items() if name in existing}


def _require_owner(connection: Connection) -> None:
    if not is_owner(connection):
        raise FrametieError("Only the archive's owner may set up, grant or revoke its roles.")


def _quoted(name: str) -> str:
    """Names cannot be sent as parameters."""
    return '"' + name.replace('"', '""') + '"'


def _execute(connection: Connection, *statements: str) -> None:
    for statement in statements:
        connection.exec_driver_sql(statement, execution_options={"no_parameters": True})
