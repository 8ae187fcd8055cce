"""Argument parsing and terminal output."""

from wordclust_spark.cli.entry import main, submit

__all__ = ["main", "submit"]
