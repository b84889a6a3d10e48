"""Reliability mathematics: Polars frames in, Polars frames out.

The names in `__all__` are the public interface. Every other name and module is private.
"""

from reliability_core.life.best import fit_best
from reliability_core.life.fit import fit_weibull
from reliability_core.recurrence.curves import predict_grp
from reliability_core.recurrence.fit import fit_grp

__all__ = ["fit_best", "fit_grp", "fit_weibull", "predict_grp"]
