"""Text cells to times, numbers and codes."""
