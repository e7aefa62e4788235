"""p-values from replicates of the counts, drawn with no cluster in them."""
