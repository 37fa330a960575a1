# docker build -f deploy/Dockerfile -t REGISTRY/qfaray .
# docker run --rm -v "$PWD:/data" --user "$(id -u)" REGISTRY/qfaray qfaray demo --out run
FROM python:3.12-slim
# KubeRay's probes use wget, and the cluster launcher uses rsync.
RUN apt-get update && apt-get install --yes --no-install-recommends rsync wget \
    && rm -rf /var/lib/apt/lists/*
COPY pyproject.toml README.md LICENSE /source/
COPY qfaray /source/qfaray
RUN pip install --no-cache-dir "/source[s3]"
# Kernels are compiled on first use, for the processor that runs them.
ENV NUMBA_CACHE_DIR=/tmp/qfaray-kernels RAY_USAGE_STATS_ENABLED=0
WORKDIR /data
CMD ["qfaray", "--help"]
