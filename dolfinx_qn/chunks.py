"""Work on many cells or points in pieces, to keep temporary arrays small."""

from collections.abc import Iterator

_CHUNK = 50_000


def chunks(count: int) -> Iterator[slice]:
    """Consecutive slices that cover `count` rows."""
    return (slice(start, min(start + _CHUNK, count)) for start in range(0, count, _CHUNK))
