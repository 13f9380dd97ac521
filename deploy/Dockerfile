# From the repository's root: docker build -f deploy/Dockerfile -t heatsweep:0.2.0 .
FROM python:3.11-slim-bookworm

# KubeRay's health checks call wget.
RUN apt-get update && apt-get install -y --no-install-recommends wget && rm -rf /var/lib/apt/lists/*

ARG EXTRAS=all
COPY . /src
RUN pip install --no-cache-dir --constraint /src/requirements.txt "/src[${EXTRAS}]" && rm -rf /src

# With this empty file in its home, Ray does not ask clouds where it runs; with these settings, it sends no reports.
RUN useradd --create-home --uid 1000 heatsweep \
    && echo '{}' > /home/heatsweep/ray_bootstrap_config.yaml \
    && install -d -o heatsweep /store
ENV HOME=/home/heatsweep \
    RAY_USAGE_STATS_ENABLED=0 \
    RAY_USAGE_STATS_REPORT_URL=disabled:// \
    OMP_NUM_THREADS=1 \
    OPENBLAS_NUM_THREADS=1 \
    HEATSWEEP_STORE=/store

USER 1000
WORKDIR /home/heatsweep
EXPOSE 8000
CMD ["heatsweep", "serve", "--host", "0.0.0.0", "--port", "8000"]
