"""Whether counts can be believed: checks of the feed, and the notices that they give."""
