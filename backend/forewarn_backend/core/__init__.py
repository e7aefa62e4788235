"""What every domain stands on: the database, settings, errors, logs and paging."""
