"""The rules for each kind of table: which fields it has, and which rows cannot be right."""
