FROM python:3.11-slim AS build
COPY . /source
RUN python -m venv /opt/frametie \
    && /opt/frametie/bin/pip install --no-cache-dir --constraint /source/constraints.txt "/source[dask,scans]"

FROM python:3.11-slim
COPY --from=build /opt/frametie /opt/frametie
RUN useradd --create-home --uid 1000 frametie \
    && install --directory --owner frametie --mode 700 /var/lib/frametie-login
ENV PATH=/opt/frametie/bin:$PATH PYTHONUNBUFFERED=1
USER frametie
WORKDIR /home/frametie
CMD ["frametie", "--help"]
