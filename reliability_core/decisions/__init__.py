"""Maintenance advice: replacement age, overhaul age and spares."""
