FROM python:3.13-slim

ENV PATH=/opt/doa/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/doa/kernels \
    MPLCONFIGDIR=/var/cache/doa/matplotlib \
    DOA_DATA_DIR=/var/lib/doa

WORKDIR /opt/source
COPY pyproject.toml requirements.lock README.md ./
COPY estimator estimator
COPY service service
COPY worker worker
RUN python -m venv /opt/doa \
    && /opt/doa/bin/pip install --no-cache-dir --constraint requirements.lock . \
    && mkdir -p /var/cache/doa/kernels /var/lib/doa \
    && useradd --uid 10001 --home-dir /var/lib/doa doa \
    && chown -R doa /var/cache/doa /var/lib/doa

USER 10001
WORKDIR /var/lib/doa
# Compiled here for a quick first start. On another kind of processor they are compiled again.
RUN python -c "import estimator; estimator.warm_up()"

EXPOSE 8000
CMD ["doa", "serve", "--host", "0.0.0.0"]
