"""Let an observation be a radar delay or Doppler shift, which has no place on the sky."""

import sqlalchemy as sa
from alembic import op

revision = "0013"
down_revision = "0012"

REALS = (
    *("delay_us", "rms_delay_us", "doppler_hz", "rms_doppler_hz"),
    *("range_rate_km_d", "rms_range_rate_km_d", "frequency_mhz"),
)
CHECKS = {
    "kind": "kind IN ('position', 'abscissa', 'separation', 'delay', 'doppler')",
    "technique": """technique IN ('photographic', 'ccd', 'cmos', 'video', 'transit_circle',
        'micrometer', 'encoder', 'occultation', 'normal_place', 'offset', 'hipparcos', 'tycho',
        'gaia', 'radar', 'unknown')""",
    "bounce": "bounce IN ('centre', 'surface')",
    "place_or_echo": """CASE kind
        WHEN 'delay' THEN num_nulls(delay_us, rms_delay_us, transmitter, bounce) = 0
            AND num_nonnulls(ra_deg, dec_deg, doppler_hz, range_rate_km_d) = 0
        WHEN 'doppler' THEN num_nulls(transmitter, bounce) = 0
            AND num_nonnulls(ra_deg, dec_deg, delay_us) = 0
            AND (num_nulls(doppler_hz, rms_doppler_hz, frequency_mhz) = 0)
                <> (num_nulls(range_rate_km_d, rms_range_rate_km_d) = 0)
        ELSE num_nulls(ra_deg, dec_deg) = 0
            AND num_nonnulls(delay_us, doppler_hz, range_rate_km_d, transmitter) = 0 END""",
}

# A view can gain columns only at its end.
CURRENT_OBSERVATIONS = f"""
CREATE OR REPLACE VIEW current_observations AS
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
    o.source_id, s.name AS source, o.line,
    {", ".join(f"o.{name}" for name in REALS)}, o.transmitter, o.bounce
FROM observation o
JOIN designation d ON d.designation = o.designation
JOIN designation b ON b.designation = d.body
JOIN source s ON s.id = o.source_id
WHERE NOT s.simulated AND NOT s.bundled
    AND NOT EXISTS (SELECT FROM retired r WHERE r.observation_id = o.id)
    AND NOT EXISTS (
        SELECT FROM duplicate t
        WHERE t.observation_id = o.id
            AND NOT EXISTS (SELECT FROM retired r WHERE r.observation_id = t.preferred_id))
"""

RUN_RESIDUALS = """
CREATE OR REPLACE VIEW run_residuals AS
SELECT r.id AS run_id, r.name || '@' || r.version AS run, s.simulated, e.observation_id,
    d.body, o.station, o.tt, (2440587.5 + extract(epoch FROM o.tt) / 86400)::float8 AS jd_tt,
    o.ra_deg, o.dec_deg,
    (ARRAY['ra', 'dec', 'scan', 'delay', 'doppler', 'range_rate'])[e.axis + 1] AS axis,
    CASE WHEN e.axis < 3 THEN e.residual_mas END AS residual_mas,
    e.weight, e.rejected, e.photocentre_mas, e.phase_angle_deg,
    e.residual_mas AS residual,
    (ARRAY['mas', 'mas', 'mas', 'us', 'Hz', 'km/d'])[e.axis + 1] AS unit
FROM residual e
JOIN run r ON r.id = e.run_id
JOIN snapshot s ON s.id = r.snapshot_id
JOIN observation o ON o.id = e.observation_id
JOIN designation d ON d.designation = o.designation
"""


def upgrade() -> None:
    for name in REALS:
        op.add_column("observation", sa.Column(name, sa.Double))
    for name in ("transmitter", "bounce"):
        op.add_column("observation", sa.Column(name, sa.Text))
    changes = [  # in one statement, so that the rows are read once
        *(f"ALTER {name} DROP NOT NULL" for name in ("ra_deg", "dec_deg")),
        *(f"DROP CONSTRAINT observation_{name}_check" for name in ("kind", "technique")),
        *(f"ADD CONSTRAINT observation_{name}_check CHECK ({sql})" for name, sql in CHECKS.items()),
    ]
    op.execute(f"ALTER TABLE observation {', '.join(changes)}")
    op.execute(CURRENT_OBSERVATIONS)
    op.execute(RUN_RESIDUALS)
