"""Where work runs and where files live: Spark, or this process."""
