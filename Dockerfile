# The real lab. docs/teaching/containers.md says how to run it, and why it needs each privilege.
ARG BASE=docker.io/library/debian:bookworm-slim
FROM $BASE

COPY scripts/system-packages.sh /tmp/
RUN apt-get update -qq \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
        ca-certificates git less nano procps python3 python3-venv tcpdump tini \
    && bash /tmp/system-packages.sh run \
    && rm -rf /tmp/system-packages.sh /var/lib/apt/lists/* /var/cache/apt/archives/*.deb \
    && useradd --create-home --uid 1000 --shell /bin/bash student \
    && install -d -m 777 /work

COPY requirements.lock /tmp/
RUN python3 -m venv /opt/label-lab \
    && /opt/label-lab/bin/pip install --quiet --no-cache-dir -r /tmp/requirements.lock \
    && rm /tmp/requirements.lock

COPY . /tmp/source
# A link, as a login shell would forget a longer PATH.
RUN /opt/label-lab/bin/pip install --quiet --no-cache-dir --no-deps /tmp/source \
    && ln -s /opt/label-lab/bin/labctl /usr/local/bin/ \
    && rm -r /tmp/source

ENV PATH=/opt/label-lab/bin:$PATH LANG=C.UTF-8
USER student
WORKDIR /work
# A lab outlives `labctl up`, so process 1 must reap it.
ENTRYPOINT ["tini", "-s", "--"]
CMD ["bash"]
