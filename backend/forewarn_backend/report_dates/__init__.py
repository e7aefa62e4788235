"""The `as_of` of pushed rows, kept so that their delay can be learned."""
