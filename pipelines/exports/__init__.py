"""From the files that users export to typed records, with every row accounted for."""
