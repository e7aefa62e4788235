"""Taking back a wrong push, and renaming or removing a stream."""
