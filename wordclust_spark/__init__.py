"""Word classes from a text corpus, in one process or on an Apache Spark cluster.

The public API is `wordclust_spark.api` and `wordclust_spark.ml`. All other modules are private.
"""

__version__ = "0.1.0"
