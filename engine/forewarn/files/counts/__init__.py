"""Tables of counts: long, wide or a line list."""

from forewarn.files.counts.reader import Reading, read_counts

__all__ = ["Reading", "read_counts"]
