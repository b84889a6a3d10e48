CREATE VIEW field_life_data AS
SELECT count, CASE WHEN is_censored THEN 'S' ELSE 'F' END AS state, age AS time, unit, part
FROM field_life
WHERE age > 0;

COMMENT ON VIEW field_life_data IS
    'Field data in the count, state and time form of desktop Weibull tools.';
COMMENT ON COLUMN field_life_data.count IS 'How many parts the row stands for.';
COMMENT ON COLUMN field_life_data.state IS 'F for a failure, S for a suspension.';
COMMENT ON COLUMN field_life_data.time IS 'Age at the failure or suspension, in `unit`.';
COMMENT ON COLUMN field_life_data.unit IS 'Unit of the ages.';
COMMENT ON COLUMN field_life_data.part IS 'The part or variant.';
