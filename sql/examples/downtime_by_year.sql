-- Failures and elapsed repair hours of each fleet by year. Level 0 holds every outage once.
SELECT fleet, year(start_at) AS year, count(*) AS failures, sum(hours) AS repair_hours
FROM repairs
WHERE level = 0 AND stream = 'failure'
GROUP BY ALL
ORDER BY fleet, year;
