"""Guesses for files in no known layout, from their captions and their content."""
