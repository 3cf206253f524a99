r"""Regular expressions over whole columns, in Arrow's RE2.

pandas' own `.str` methods fall back to a Python loop, ten times slower, on any `\d` or `\s`.
"""

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc


def contains(texts: pd.Series, pattern: str) -> pd.Series:
    found = pc.match_substring_regex(pa.array(texts, pa.large_string()), pattern).fill_null(False)
    return pd.Series(found.to_numpy(zero_copy_only=False), index=texts.index)


def matches(texts: pd.Series, pattern: str) -> pd.Series:
    """Which texts match from end to end."""
    return contains(texts, f"^(?:{pattern})$")


def substitute(texts: pd.Series, pattern: str, replacement: str) -> pd.Series:
    if not contains(texts, pattern).any():  # Searching is much quicker than replacing.
        return texts
    changed = pc.replace_substring_regex(pa.array(texts, pa.large_string()), pattern, replacement)
    return changed.to_pandas().set_axis(texts.index)
