"""The columns, types and descriptions of every table, declared once."""
