"""What a monitor, a test or a study will cost, worked out before anything is built."""
