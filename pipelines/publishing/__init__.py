"""Immutable snapshots of the results, and the switch from one to the next."""
