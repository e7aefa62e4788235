"""Series of counts by stream, stratum and area, with saved views and notes on dates."""
