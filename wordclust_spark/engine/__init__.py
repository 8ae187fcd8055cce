"""Where work runs: on Spark, or on the threads of this process."""
