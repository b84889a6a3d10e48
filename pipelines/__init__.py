"""Everything with effects: exports, the warehouse, Dagster assets, publishing, commands."""
