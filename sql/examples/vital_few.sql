-- The few items that make up four fifths of the downtime.
SELECT rank, fleet, item, failures, down_hours, sum(down_share) OVER (ORDER BY rank) AS share_so_far
FROM bad_actors
QUALIFY share_so_far - down_share < 0.8
ORDER BY rank;
