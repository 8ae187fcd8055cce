"""Small programs that do our job with other libraries."""
