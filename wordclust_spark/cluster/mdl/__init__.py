"""Clustering n-column co-occurrences by description length (Matsuzaki, Miyao and Tsujii 2003)."""
