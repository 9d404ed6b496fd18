"""Add the views for psql and TOPCAT, which docs/queries.md describes."""

from alembic import op

revision = "0002"
down_revision = "0001"

# Columns are named one by one, so that a new column in a table changes no view.
CURRENT_OBSERVATIONS = """
CREATE VIEW current_observations AS
SELECT o.id, d.body, b.name AS body_name, o.designation, o.station, o.kind, o.technique,
    o.tt, (2440587.5 + extract(epoch FROM o.tt) / 86400)::float8 AS jd_tt,
    o.obs_time, o.time_scale, o.ra_deg, o.dec_deg, o.rms_ra_mas, o.rms_dec_mas, o.rms_corr,
    o.scan_angle_deg, o.rms_scan_mas, o.mag, o.band, o.consortium, o.catalogue,
    (SELECT r.read_as FROM catalogue_reading r
        WHERE r.station = o.station AND r.catalogue = o.catalogue
            AND o.tt::date BETWEEN r.since AND r.until
        ORDER BY r.id DESC LIMIT 1) AS catalogue_reading,
    o.caveat,
    (SELECT string_agg(f.flag, ',' ORDER BY f.flag) FROM flagged f
        WHERE f.observation_id = o.id) AS flags,
    (SELECT r.observation_id FROM retired r WHERE r.replacement_id = o.id) AS replaces,
    o.source_id, s.name AS source, o.line
FROM observation o
JOIN designation d ON d.designation = o.designation
JOIN designation b ON b.designation = d.body
JOIN source s ON s.id = o.source_id
WHERE NOT s.simulated
    AND NOT EXISTS (SELECT FROM retired r WHERE r.observation_id = o.id)
    AND NOT EXISTS (
        SELECT FROM duplicate t
        WHERE t.observation_id = o.id
            AND NOT EXISTS (SELECT FROM retired r WHERE r.observation_id = t.preferred_id))
"""

RUN_RESULTS = """
CREATE VIEW run_results AS
SELECT r.id AS run_id, r.name || '@' || r.version AS run, r.state, s.simulated,
    e.name AS ephemeris, r.epoch_jd, r.equations, r.rejected, r.sigma0_mas,
    p.name AS parameter, p.value, p.sigma, p.unit
FROM run r
JOIN snapshot s ON s.id = r.snapshot_id
JOIN ephemeris e ON e.id = r.ephemeris_id
JOIN run_parameter p ON p.run_id = r.id
"""

RUN_RESIDUALS = """
CREATE VIEW run_residuals AS
SELECT r.id AS run_id, r.name || '@' || r.version AS run, s.simulated, e.observation_id,
    d.body, o.station, o.tt, (2440587.5 + extract(epoch FROM o.tt) / 86400)::float8 AS jd_tt,
    o.ra_deg, o.dec_deg, (ARRAY['ra', 'dec', 'scan'])[e.axis + 1] AS axis,
    e.residual_mas, e.weight, e.rejected, e.photocentre_mas, e.phase_angle_deg
FROM residual e
JOIN run r ON r.id = e.run_id
JOIN snapshot s ON s.id = r.snapshot_id
JOIN observation o ON o.id = e.observation_id
JOIN designation d ON d.designation = o.designation
"""


def upgrade() -> None:
    for view in (CURRENT_OBSERVATIONS, RUN_RESULTS, RUN_RESIDUALS):
        op.execute(view)
