"""Language models over the counts, and their perplexity."""
