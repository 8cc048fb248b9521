FROM python:3.13.7-slim-bookworm AS build
ARG EXTRAS=""
WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY app ./app
RUN python -m venv /opt/covregret \
    && /opt/covregret/bin/pip install --no-cache-dir --constraint constraints.txt ".${EXTRAS:+[$EXTRAS]}"

FROM python:3.13.7-slim-bookworm
RUN useradd --uid 10001 --create-home covregret && install -d -o covregret /data
COPY --from=build /opt/covregret /opt/covregret
ENV PATH=/opt/covregret/bin:$PATH PYTHONUNBUFFERED=1 XDG_DATA_HOME=/data
# Compiled for any processor, since the image may run on another than the one that built it.
ENV NUMBA_CACHE_DIR=/opt/covregret/cache NUMBA_CPU_NAME=generic
RUN python -m covregret.solvers.kernel.loading && chmod -R a+rX /opt/covregret/cache
USER 10001
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=3s --start-period=20s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000); c.request('GET', '/health'); raise SystemExit(c.getresponse().status != 200)"]
CMD ["covregret", "serve", "--host", "0.0.0.0"]
