FROM python:3.11-slim-bookworm

RUN apt-get update \
    && apt-get install -y --no-install-recommends openjdk-17-jre-headless procps tini \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --create-home --uid 1000 wordclust

WORKDIR /opt/wordclust
COPY pyproject.toml README.md ./
COPY wordclust_spark wordclust_spark
RUN pip install --no-cache-dir . && rm -rf wordclust_spark build ./*.egg-info
COPY jobs jobs
COPY conf conf
COPY scripts/precompile.py scripts/

# Kernels are cached for the processor that compiled them, and compiled again on any other.
ENV WORDCLUST_CACHE=/var/cache/wordclust \
    SPARK_HOME=/usr/local/lib/python3.11/site-packages/pyspark \
    PYSPARK_PYTHON=python3
RUN install -d -o wordclust "$WORDCLUST_CACHE" /data /data/out
USER wordclust
RUN python scripts/precompile.py

WORKDIR /data
ENTRYPOINT ["tini", "--"]
CMD ["wordclust", "--help"]
