# Any glibc image whose `python3` is 3.11 or later and has the venv module.
ARG BASE_IMAGE=python:3.11-slim-bookworm

FROM ${BASE_IMAGE} AS build
# pip reads these from the environment: a mirror, or a mounted folder of wheels.
ARG PIP_INDEX_URL
ARG PIP_FIND_LINKS
ARG PIP_NO_INDEX
# Older and newer pip releases take the build backend's pin from different variables.
ENV PIP_CONSTRAINT=/src/constraints.txt \
    PIP_BUILD_CONSTRAINT=/src/constraints.txt \
    PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /src
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY contracts/trackwindow_contracts contracts/trackwindow_contracts
COPY service/trackwindow service/trackwindow
RUN python3 -m venv /opt/trackwindow \
    && /opt/trackwindow/bin/pip install --no-cache-dir . \
    && /opt/trackwindow/bin/pip uninstall --yes pip setuptools

FROM ${BASE_IMAGE}
# The licences are those of all in /opt/trackwindow, with what the wheels bundle: see docs/deployment.md.
LABEL org.opencontainers.image.title="trackwindow" \
      org.opencontainers.image.description="Plans maintenance windows and train routes" \
      org.opencontainers.image.licenses="MIT AND 0BSD AND Apache-2.0 AND BSD-2-Clause AND BSD-3-Clause \
AND bzip2-1.0.6 AND CC0-1.0 AND CECILL-C AND EPL-1.0 AND EPL-2.0 AND GPL-3.0-or-later WITH GCC-exception-3.1 \
AND LGPL-2.1-or-later AND MPL-2.0 AND PSF-2.0 AND SMLNJ AND Zlib"
COPY --from=build /opt/trackwindow /opt/trackwindow
COPY contracts/examples/article.json /opt/trackwindow/examples/article.json
# A solver has one core, but OpenBLAS would reserve a thread and memory for each core of the node.
ENV PATH=/opt/trackwindow/bin:${PATH} \
    PYTHONDONTWRITEBYTECODE=1 \
    PYTHONUNBUFFERED=1 \
    OPENBLAS_NUM_THREADS=1
# Numeric, so that Kubernetes can verify runAsNonRoot.
USER 10001:10001
EXPOSE 8080
ENTRYPOINT ["trackwindow"]
CMD ["serve"]
