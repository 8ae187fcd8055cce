"""`python -m wordclust_spark` is the `wordclust` command."""

from wordclust_spark.cli import main

if __name__ == "__main__":
    main()
