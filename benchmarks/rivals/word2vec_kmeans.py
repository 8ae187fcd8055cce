"""What a Spark user would otherwise take: spark-submit word2vec_kmeans.py TEXT K OUT."""

import sys
from pathlib import Path

from pyspark.ml.clustering import KMeans
from pyspark.ml.feature import Normalizer, Word2Vec
from pyspark.sql import SparkSession, functions


def main(text: str, classes: int, out: Path) -> None:
    spark = SparkSession.builder.getOrCreate()
    sentences = spark.read.text(text).select(functions.split("value", " ").alias("words"))
    # MLlib's defaults, but with every core at work and the window that suits word classes.
    cores = spark.sparkContext.defaultParallelism
    embedding = Word2Vec(inputCol="words", minCount=3, windowSize=2, numPartitions=cores, seed=0)
    vectors = (
        Normalizer(inputCol="vector", outputCol="features")
        .transform(embedding.fit(sentences).getVectors())
        .cache()
    )
    rows = KMeans(k=classes, seed=0).fit(vectors).transform(vectors).select("word", "prediction")
    out.write_text("".join(f"{word}\t{label}\n" for word, label in rows.collect()))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), Path(sys.argv[3]))
