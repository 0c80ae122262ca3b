FROM python:3.14-slim AS build
RUN pip install --no-cache-dir uv
ENV UV_PROJECT_ENVIRONMENT=/opt/purrview UV_COMPILE_BYTECODE=1 UV_PYTHON_DOWNLOADS=never
WORKDIR /source
# Dependencies first, so that a change to the code does not install them again.
COPY pyproject.toml uv.lock ./
RUN uv sync --frozen --no-default-groups --no-install-project
COPY README.md LICENSE ./
COPY bot bot
COPY cogs cogs
RUN uv sync --frozen --no-default-groups --no-editable

FROM python:3.14-slim
RUN useradd --system --uid 10001 purrview && install -d -o purrview /data
COPY --from=build /opt/purrview /opt/purrview
ENV PATH=/opt/purrview/bin:$PATH DATA_DIR=/data HEALTH_PORT=8080
USER purrview
WORKDIR /data
VOLUME /data
# Past any proxy that the environment names.
HEALTHCHECK --interval=30s --timeout=10s --start-period=2m \
  CMD ["python", "-c", "import os, urllib.request as r; r.build_opener(r.ProxyHandler({})).open(f'http://127.0.0.1:{os.environ[\"HEALTH_PORT\"]}/healthz')"]
ENTRYPOINT ["purrview"]
