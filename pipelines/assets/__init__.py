"""The Dagster assets: read, call `reliability_core`, write."""
