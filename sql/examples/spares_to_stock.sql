-- The stock of each replaceable item that covers its lead time.
SELECT fleet, item, decisions.spares, lead_days, lead_failures, service_level
FROM decisions
JOIN item_summary USING (fleet, level, item, stream)
WHERE is_leaf AND decisions.spares > 0
ORDER BY decisions.spares DESC, fleet, item;
