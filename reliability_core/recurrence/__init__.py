"""Repairable systems: general renewal fits, their curves, trend tests and the MCF."""
