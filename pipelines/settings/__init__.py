"""downlog.toml, typed and validated."""

from pipelines.settings.loading import load_settings
from pipelines.settings.root import Settings

__all__ = ["Settings", "load_settings"]
