# docker build -f deploy/Dockerfile -t REGISTRY/qfaray .
# docker run --rm -v "$PWD:/data" --user "$(id -u)" REGISTRY/qfaray qfaray demo --out run
FROM python:3.12-slim
# KubeRay's probes use wget. Ray's autoscaler reaches the workers with ssh and rsync.
RUN apt-get update && apt-get install --yes --no-install-recommends openssh-client rsync wget \
    && rm -rf /var/lib/apt/lists/*
COPY pyproject.toml README.md LICENSE /source/
COPY qfaray /source/qfaray
# On AWS the autoscaler needs boto3, in the release that goes with the botocore which s3fs pins.
RUN pip install --no-cache-dir "/source[s3]" \
    && botocore=$(python -c "import botocore; print(botocore.__version__)") \
    && pip install --no-cache-dir "boto3<=$botocore" "botocore==$botocore" \
    && pip check
# Kernels are compiled on first use, for the processor that runs them.
ENV NUMBA_CACHE_DIR=/tmp/qfaray-kernels RAY_USAGE_STATS_ENABLED=0
WORKDIR /data
CMD ["qfaray", "--help"]
