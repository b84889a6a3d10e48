"""results.duckdb: the published tables and views, with their descriptions."""

from collections.abc import Sequence
from pathlib import Path

import duckdb

from pipelines.installation import bundled
from pipelines.tables.schema import Table

DATABASE = "results.duckdb"

# The oldest format, so that analysts' clients of any version can open the file.
_CONFIG = {"storage_compatibility_version": "v1.0.0", "memory_limit": "1GB"}


def write_database(folder: Path, tables: Sequence[Table]) -> None:
    """Copy the folder's Parquet files into real tables; views over paths break when it moves."""
    with duckdb.connect(folder / DATABASE, config={**_CONFIG}) as database:
        database.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
        # Trying these takes a quarter of the time and saves next to nothing.
        database.execute("SET disabled_compression_methods = 'fsst,alp,alprd'")
        database.begin()
        for table in tables:
            parquet = _literal_path(folder / f"{table.name}.parquet")
            database.read_parquet(parquet, hive_partitioning=False).create(table.name)
            database.execute(_comments(table))
        for view in sorted((bundled("sql") / "views").glob("*.sql")):
            database.execute(view.read_text(encoding="utf-8"))
        database.commit()
        database.execute("CHECKPOINT")


def _literal_path(path: Path) -> str:
    """The path with nothing in it that DuckDB would take as a pattern."""
    return "".join(f"[{character}]" if character in "*?[" else character for character in str(path))


def _comments(table: Table) -> str:
    # COMMENT takes no parameters. Names and texts are the project's own, never a user's.
    comments = {f'TABLE "{table.name}"': table.description}
    comments |= {f'COLUMN "{table.name}"."{c.name}"': c.description for c in table.columns}
    return ";".join(
        f"COMMENT ON {subject} IS {duckdb.ConstantExpression(text)}"
        for subject, text in comments.items()
    )
