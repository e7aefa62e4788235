"""The weekly bulletin: from facts to one document, and from that to PDF and Word."""
