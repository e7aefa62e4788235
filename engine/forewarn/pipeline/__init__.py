"""A monitor as a plan of stages, and the one driver that takes counts through them."""
