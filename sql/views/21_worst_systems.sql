CREATE VIEW worst_systems AS
WITH failing AS (
    SELECT
        fleet, system, failures, availability,
        CASE WHEN availability IS NOT NULL THEN down_hours END AS down_hours,
        operating_hours / failures AS mtbf_hours
    FROM availability
    WHERE stream = 'failure' AND level = 0 AND failures > 0
)
SELECT
    row_number() OVER (ORDER BY down_hours DESC NULLS LAST, failures DESC, fleet, system) AS rank,
    fleet, system, failures,
    failures / sum(failures) OVER () AS failure_share,
    down_hours,
    down_hours / nullif(sum(down_hours) OVER (), 0) AS down_share,
    mtbf_hours, availability
FROM failing
ORDER BY rank;

COMMENT ON VIEW worst_systems IS
    'A system that failed, with overlapping outages counted once; the worst first.';
COMMENT ON COLUMN worst_systems.rank IS '1 for the most downtime; by failures where there is none.';
COMMENT ON COLUMN worst_systems.fleet IS 'Systems that are analysed together.';
COMMENT ON COLUMN worst_systems.system IS 'The machine, line or vehicle.';
COMMENT ON COLUMN worst_systems.failures IS 'Failures that start in the window.';
COMMENT ON COLUMN worst_systems.failure_share IS 'Its share of the failures in this view.';
COMMENT ON COLUMN worst_systems.down_hours IS
    'Shift hours in its outages; null if the log gives no lengths.';
COMMENT ON COLUMN worst_systems.down_share IS 'Its share of the down hours in this view.';
COMMENT ON COLUMN worst_systems.mtbf_hours IS 'Operating hours per occurrence.';
COMMENT ON COLUMN worst_systems.availability IS 'Operating hours over operating and down hours.';
