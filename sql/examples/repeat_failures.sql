-- Items that most often fail again within a week of a repair: a sign of poor repairs.
SELECT
    fleet, item,
    count(*) FILTER (end_at < intervals.start_at + INTERVAL 7 DAY) AS within_a_week,
    count(*) AS after_a_repair
FROM intervals
JOIN item_summary USING (fleet, level, item, stream)
WHERE is_deepest AND stream = 'failure' AND started_by = 'repair' AND ended_by = 'occurrence'
GROUP BY fleet, item
HAVING within_a_week > 0
ORDER BY within_a_week DESC, fleet, item;
