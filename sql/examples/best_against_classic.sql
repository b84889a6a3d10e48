-- Where the classic maximum likelihood life is furthest from the best estimate, and why.
SELECT
    fleet, item, best.eta AS best_eta, classic.eta AS classic_eta, best.unit,
    classic.eta / best.eta AS ratio, best.note
FROM (FROM weibull_params WHERE method = 'best') AS best
JOIN (FROM weibull_params WHERE method = 'mle') AS classic USING (fleet, level, item, stream)
WHERE stream = 'failure' AND ratio IS NOT NULL
ORDER BY abs(ln(ratio)) DESC, fleet, item
LIMIT 20;
