"""The warehouse: every loaded version of every export, kept as text cells."""
