"""Merging classes by least loss of mutual information (Brown et al. 1992; Ushioda 1996)."""
