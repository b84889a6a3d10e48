"""From the readings of all archived exports to one set of records."""
