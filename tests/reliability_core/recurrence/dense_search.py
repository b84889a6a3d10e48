"""The likelihood as the textbook has it, searched by brute force. Shares no code with the fit."""

import numpy as np

DENSE_Q = np.unique(
    np.concatenate(
        [np.geomspace(1e-12, 0.05, 120), np.linspace(0, 1, 161), 1 - np.geomspace(1e-4, 0.05, 30)]
    )
)


class Textbook:
    """One group's gaps, in order. Items of unknown start have served for `service`."""

    def __init__(self, gaps, model):
        if "started_by" not in gaps.columns:
            first = np.where(gaps["seq"] == 1, "new", "repair")
            gaps = gaps.with_columns(started_by=first)
        self.rows = gaps.select("age", "started_by", "ended_by").rows()
        self.model = model
        counted = gaps.filter(gaps["started_by"] != "unknown")
        self.gap = counted["age"].to_numpy()
        self.is_failure = (counted["ended_by"] == "occurrence").to_numpy()
        self.mean_gap = gaps["age"].sum() / (gaps["ended_by"] == "occurrence").sum()

    def virtual_ages(self, q, service=0.0):
        """The virtual age at the start of each counted gap, a row per q."""
        q = np.atleast_1d(q)
        ages = []
        for gap, started_by, _ in self.rows:
            if started_by in ("new", "replacement"):
                v = 0 * q
            elif started_by == "unknown" and self.model == "kijima2":
                memory = self.mean_gap / np.maximum(1 - q, 1e-13)
                v = -memory * np.expm1(-service / memory)
            elif started_by == "unknown":
                v = q * service
            if started_by != "unknown":
                ages.append(v)
            v = q * (v + gap) if self.model == "kijima2" else v + q * gap
        return np.transpose(ages)

    def loglik(self, beta, v):
        beta = np.reshape(beta, (-1, 1))
        scale = (v + self.gap).max(axis=1, keepdims=True)
        u, v, n = (v + self.gap) / scale, v / scale, self.is_failure.sum()
        rate = n / (u**beta - v**beta).sum(axis=1, keepdims=True)
        log_hazard = np.log(rate * beta / scale) + (beta - 1) * np.log(u[:, self.is_failure])
        return log_hazard.sum(axis=1) - n

    def profile(self, q, service=0.0):
        """The best log-likelihood and beta at each q, by golden section."""
        v = self.virtual_ages(q, service)
        low, high = np.full(len(v), np.log(0.05)), np.full(len(v), np.log(50))
        ratio = (np.sqrt(5) - 1) / 2
        kept = low + ratio * (high - low)
        value = self.loglik(np.exp(kept), v)
        for _ in range(24):
            other = low + high - kept
            tried = self.loglik(np.exp(other), v)
            better = np.where(tried > value, other, kept)
            worse = np.where(tried > value, kept, other)
            low, high = np.where(worse < better, worse, low), np.where(worse > better, worse, high)
            kept, value = better, np.maximum(tried, value)
        return value, np.exp(kept)

    def maximum(self):
        """The highest log-likelihood and its beta, on a dense grid that is then zoomed twice."""
        q = DENSE_Q
        for _ in range(3):
            loglik, beta = self.profile(q)
            best = loglik.argmax()
            q = np.linspace(q[max(best - 1, 0)], q[min(best + 1, len(q) - 1)], 21)
        return loglik[best], beta[best]
