"""The engine that runs on Spark, and the session that it runs in."""
