"""Pairs at distances 1-6 by explode and groupBy: spark-submit sql_counts.py TEXT OUT.

It does less than our job: no cut-off, ids, boundaries, count-counts or sample.
"""

import sys

from pyspark.sql import SparkSession

PAIRS = """
SELECT distance, words[position] AS left, words[position + distance] AS right, count(*) AS count
FROM (SELECT split(value, ' ') AS words FROM {lines})
LATERAL VIEW explode(sequence(0, size(words) - 1)) AS position
LATERAL VIEW explode(sequence(1, 6)) AS distance
WHERE position + distance < size(words)
GROUP BY 1, 2, 3
"""


def main(text: str, out: str) -> None:
    spark = SparkSession.builder.getOrCreate()
    spark.sql(PAIRS, lines=spark.read.text(text)).write.parquet(out, "overwrite", "distance")


if __name__ == "__main__":
    main(*sys.argv[1:])
