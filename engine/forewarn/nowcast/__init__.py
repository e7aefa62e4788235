"""Late reports: how long counts take to arrive, and what the latest ones will come to."""
