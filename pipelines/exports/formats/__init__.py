"""One reader for each way of saving a table. Each gives text cells and nothing more."""
