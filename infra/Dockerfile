# From the repository's root: docker build --file infra/Dockerfile --tag gridbill:1.0.0 .

FROM python:3.11-slim AS build
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /source
COPY requirements.txt ./
RUN python -m venv --without-pip /opt/gridbill \
    && pip --python /opt/gridbill/bin/python install --requirement requirements.txt
COPY pyproject.toml README.md LICENSE ./
COPY contracts contracts
COPY services services
RUN pip --python /opt/gridbill/bin/python install --no-deps .

FROM python:3.11-slim
COPY --from=build /opt/gridbill /opt/gridbill
RUN useradd --uid 10001 --user-group --home-dir /data --no-create-home gridbill \
    && install --directory --owner gridbill --group gridbill /data /backups
ENV PATH=/opt/gridbill/bin:$PATH GRIDBILL_DATA=/data
USER 10001:10001
WORKDIR /data
ENTRYPOINT ["gridbill"]
CMD ["--help"]
