"""Keeping the service running: health, metrics, backups, retention and the schema."""
