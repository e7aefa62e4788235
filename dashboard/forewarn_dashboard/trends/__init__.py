"""The Trends page, and the state of things on Today."""
