# From the top of the checkout:  docker build --file deploy/Dockerfile --tag seriatim .
FROM python:3.11.14-slim-bookworm

# Ray's cluster launcher reaches workers by ssh and copies its files by rsync.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends openssh-client rsync \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --create-home --uid 1000 seriatim

WORKDIR /usr/src/seriatim
COPY pyproject.toml README.md LICENSE deploy/constraints.txt ./
COPY cli cli
COPY cluster cluster
COPY engine engine
COPY files files
COPY tasks tasks
# Ray's autoscaler for AWS needs boto3. No virtual environment: the launcher's login shells would not find it.
RUN python -m pip install --no-cache-dir --constraint constraints.txt . boto3 \
    && python -m pip check

COPY deploy/build_kernels.py deploy/submit_job.py /opt/seriatim/
RUN python /opt/seriatim/build_kernels.py /opt/seriatim/kernels

# A node compiles into Numba's cache only what the image lacks for its processor.
ENV HOME=/home/seriatim \
    SERIATIM_KERNELS=/opt/seriatim/kernels \
    NUMBA_CACHE_DIR=/tmp/numba \
    NUMBA_NUM_THREADS=1 \
    OPENBLAS_NUM_THREADS=1 \
    PYTHONUNBUFFERED=1 \
    RAY_USAGE_STATS_ENABLED=0 \
    RAY_USAGE_STATS_REPORT_URL=disabled://none

USER 1000:1000
WORKDIR /home/seriatim
CMD ["seriatim", "--help"]
