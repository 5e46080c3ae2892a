# The detector as SzCORE's benchmark runs it: see docs/evaluate.md.
FROM python:3.12-slim

COPY . /src
RUN pip install --no-cache-dir /src && rm -r /src

# As in the benchmark's template, the detector runs as a user with no home and no privileges.
USER 10001
VOLUME ["/data", "/output"]
ENV INPUT="" OUTPUT=""
CMD espiga szcore "/data/$INPUT" "/output/$OUTPUT"
