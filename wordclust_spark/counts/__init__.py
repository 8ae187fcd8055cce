"""From tokens to counts: the vocabulary, distance-d pairs and count-counts."""
