# Any Debian-like image with Python 3.11 and its venv module will do.
ARG BASE=docker.io/library/python:3.11-slim

FROM ${BASE} AS wheel
WORKDIR /source
COPY requirements-dev.txt ./
RUN python3 -m venv /opt/build \
    && /opt/build/bin/pip install --no-cache-dir --constraint requirements-dev.txt hatchling
COPY . ./
RUN /opt/build/bin/hatchling build --target wheel

FROM ${BASE}
ENV PATH=/opt/pacebound/bin:$PATH
COPY requirements.txt requirements-dask.txt /opt/pacebound/
RUN useradd --uid 10001 --user-group --home-dir /tmp --no-create-home pacebound \
    && install -d -o 10001 -g 10001 -m 700 /data \
    && python3 -m venv /opt/pacebound \
    && pip install --no-cache-dir --no-deps --only-binary :all: \
        -r /opt/pacebound/requirements.txt -r /opt/pacebound/requirements-dask.txt

# Numba keys its cache on the CPU model. Naming a target makes one cache fit every host.
ENV NUMBA_CPU_NAME=generic NUMBA_CACHE_DIR=/tmp/numba HOME=/tmp PACEBOUND_HOME=/data
COPY --from=wheel /source/dist/ /opt/pacebound/dist/
RUN pip install --no-cache-dir --no-deps /opt/pacebound/dist/*.whl \
    && pip check \
    && NUMBA_CACHE_DIR=/opt/pacebound/kernels pacebound compile

USER 10001:10001
WORKDIR /tmp
EXPOSE 8501
# Unlike urllib, http.client ignores the proxy that an engine may put in the environment.
HEALTHCHECK --interval=30s --timeout=10s --start-period=30s CMD ["python", "-c", \
    "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8501, timeout=8); c.request('GET', '/_stcore/health'); raise SystemExit(c.getresponse().status != 200)"]
# Numba will not even read a cache in a folder that it cannot write to.
ENTRYPOINT ["sh", "-c", "cp -R /opt/pacebound/kernels/. \"$NUMBA_CACHE_DIR\" && exec \"$@\"", "sh"]
CMD ["pacebound", "app", "--host", "0.0.0.0", "--no-browser"]
