"""The overdispersed score: each count is weighed by how much its own location usually strays."""
