"""Scores for a clustering: partition indices, null tests, dispersion, downstream tasks."""
