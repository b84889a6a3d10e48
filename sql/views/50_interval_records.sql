CREATE VIEW interval_records AS
WITH records AS (
    SELECT
        *,
        string_split(item, ' > ') AS names,
        -- With events = "combined" there is no event stream, and nothing renews.
        EXISTS (FROM availability WHERE stream = 'event') AS has_event_stream
    FROM events
),
feeding AS (
    SELECT
        event_id, fleet, system, start_at, level,
        CASE WHEN level = 0 THEN '(system)' ELSE array_to_string(names[1:level], ' > ') END AS item,
        CASE WHEN kind <> 'failure' AND has_event_stream THEN 'event' ELSE 'failure' END AS stream
    FROM (SELECT *, unnest(range(len(path) + 1)) AS level FROM records)
),
-- A renewal also ends the running life of every item below the one that it names.
renewing AS (
    SELECT event_id, fleet, system, start_at, below.level, below.item, below.stream
    FROM records
    JOIN (SELECT DISTINCT fleet, level, item, stream FROM availability) AS below USING (fleet)
    WHERE (kind = 'replacement' OR is_replaced)
        AND below.stream = 'failure'
        AND starts_with(
            below.item || ' > ', regexp_replace(records.item, '( > \(unspecified\))+$', '') || ' > '
        )
),
placed AS (
    SELECT fleet, level, item, stream, system, seq, touching.event_id
    FROM (FROM feeding UNION FROM renewing) AS touching
    ASOF JOIN (
        SELECT fleet, level, item, stream, system, seq, end_at AS start_at, outage_end_at
        FROM intervals
        WHERE ended_by <> 'window_end'
    ) AS outages USING (fleet, level, item, stream, system, start_at)
    WHERE touching.start_at <= outages.outage_end_at
)
SELECT
    placed.fleet, level, placed.item, stream, placed.system, seq,
    event_id, id, source_file, source_row, kind, events.item AS record_item, start_at, end_at, text
FROM placed
JOIN events USING (event_id);

COMMENT ON VIEW interval_records IS
    'A record of the outage that ends an interval. An outage may have several.';
COMMENT ON COLUMN interval_records.fleet IS 'Systems that are analysed together.';
COMMENT ON COLUMN interval_records.level IS
    'Depth of the item; 0 is the whole system. Each level holds every outage once.';
COMMENT ON COLUMN interval_records.item IS 'The path of the component; `(system)` at level 0.';
COMMENT ON COLUMN interval_records.stream IS '`failure` or `event`.';
COMMENT ON COLUMN interval_records.system IS 'The machine, line or vehicle.';
COMMENT ON COLUMN interval_records.seq IS 'Position of the interval on its system.';
COMMENT ON COLUMN interval_records.event_id IS 'The record, as in `events`.';
COMMENT ON COLUMN interval_records.id IS 'The id of the record in its export.';
COMMENT ON COLUMN interval_records.source_file IS 'The export that the record came from.';
COMMENT ON COLUMN interval_records.source_row IS
    'Its row there, as an editor or spreadsheet shows it.';
COMMENT ON COLUMN interval_records.kind IS '`failure`, `event` or `replacement`.';
COMMENT ON COLUMN interval_records.record_item IS 'The item that the record names.';
COMMENT ON COLUMN interval_records.start_at IS 'When the record starts.';
COMMENT ON COLUMN interval_records.end_at IS 'When the record ends; null if blank.';
COMMENT ON COLUMN interval_records.text IS 'The description in the record.';
