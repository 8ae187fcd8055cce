"""Word classes from a text corpus, in one process or on an Apache Spark cluster."""

__version__ = "0.1.0"
