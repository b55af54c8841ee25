FROM python:3.11-slim-bookworm AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY operator operator
COPY solver solver
RUN python -m venv /opt/stowplan \
    && /opt/stowplan/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim-bookworm
COPY --from=build /opt/stowplan /opt/stowplan
# Numba needs a writable folder for the kernels that it compiles at start-up.
ENV PATH=/opt/stowplan/bin:$PATH NUMBA_CACHE_DIR=/tmp/numba
USER 65532:65532
EXPOSE 8080
ENTRYPOINT ["stowplan"]
CMD ["operator", "--metrics-address=0.0.0.0"]
