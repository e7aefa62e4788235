"""The sets of locations that a scan searches."""
