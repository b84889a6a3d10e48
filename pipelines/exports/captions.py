"""Captions as words, so that their case, spacing, accents and punctuation do not count."""

import re
import unicodedata
from functools import lru_cache


@lru_cache(maxsize=2**12)
def caption_words(caption: str) -> tuple[str, ...]:
    """Lower-case words without accents, from any of "Start date", start_date and StartDate."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", caption)
    letters = unicodedata.normalize("NFKD", spaced.replace("#", " no ").casefold())
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return tuple(re.findall(r"[^\W\d_]+|\d+", unicodedata.normalize("NFC", bare)))


def caption_key(caption: str) -> str:
    """The same for captions that differ only in case, spacing, accents or punctuation."""
    return "".join(caption_words(caption))
