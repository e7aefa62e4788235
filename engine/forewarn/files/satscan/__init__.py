"""SaTScan's data files."""
