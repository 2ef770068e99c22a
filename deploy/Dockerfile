FROM python:3.11.11-slim-bookworm AS build
COPY . /source
RUN python -m venv /opt/headrace \
    && /opt/headrace/bin/pip install --no-cache-dir --constraint /source/constraints.txt /source

FROM python:3.11.11-slim-bookworm
COPY --from=build /opt/headrace /opt/headrace
RUN useradd --uid 10001 --create-home headrace
ENV PATH=/opt/headrace/bin:$PATH PYTHONUNBUFFERED=1
USER 10001
CMD ["headrace", "--help"]
