"""The default score: counts against a cautious bound. docs/model.md has the equations."""
