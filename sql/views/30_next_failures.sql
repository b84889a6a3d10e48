CREATE VIEW next_failures AS
SELECT
    horizon_days, fleet, system, item,
    failure_probability, expected_failures, failures_lower, failures_upper, confidence, model
FROM forecasts
WHERE stream = 'failure'
QUALIFY level = max(level) OVER (PARTITION BY fleet)
ORDER BY horizon_days, failure_probability DESC, expected_failures DESC, fleet, system, item;

COMMENT ON VIEW next_failures IS
    'An item of the deepest level on a system in service, by horizon; the likeliest first.';
COMMENT ON COLUMN next_failures.horizon_days IS 'Days from the end of observation.';
COMMENT ON COLUMN next_failures.fleet IS 'Systems that are analysed together.';
COMMENT ON COLUMN next_failures.system IS 'The machine, line or vehicle.';
COMMENT ON COLUMN next_failures.item IS 'The path of the component; `(system)` at level 0.';
COMMENT ON COLUMN next_failures.failure_probability IS 'Chance of at least one failure.';
COMMENT ON COLUMN next_failures.expected_failures IS 'Mean number of failures within the horizon.';
COMMENT ON COLUMN next_failures.failures_lower IS 'Lower end of the prediction interval, included.';
COMMENT ON COLUMN next_failures.failures_upper IS 'Upper end of the prediction interval, included.';
COMMENT ON COLUMN next_failures.confidence IS 'Two-sided confidence level of the bounds.';
COMMENT ON COLUMN next_failures.model IS 'The model behind the forecast.';
