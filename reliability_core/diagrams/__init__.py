"""Reliability block diagrams, simulated for all runs at once."""
