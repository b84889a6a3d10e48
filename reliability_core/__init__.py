"""Reliability mathematics: Polars frames in, Polars frames out."""
