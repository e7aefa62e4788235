"""What a dataset's latest counts will come to, and how late they arrive."""
