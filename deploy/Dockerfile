# Build from the top of the repository: docker build --file deploy/Dockerfile --tag gatehouse .

FROM node:24-bookworm-slim AS build
WORKDIR /build
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY . ./
RUN npm run build

FROM node:24-bookworm-slim
RUN apt-get update \
  && apt-get install --yes --no-install-recommends ca-certificates git openssh-client tini \
  && rm -rf /var/lib/apt/lists/*
COPY --from=build /build/package.json /build/deploy/docker/healthcheck.mjs /opt/gatehouse/
COPY --from=build /build/dist /opt/gatehouse/dist
RUN ln -s /opt/gatehouse/dist/gatehouse.js /usr/local/bin/gatehouse \
  && install -d -o 1000 -g 1000 /var/lib/gatehouse

# Only the volume and /tmp are written to, so the root file system can be read-only.
ENV GATEHOUSE_STATE=/var/lib/gatehouse/state \
  GATEHOUSE_LISTEN=0.0.0.0:8080 \
  XDG_CACHE_HOME=/tmp/cache
VOLUME /var/lib/gatehouse

# Mount a policy directory or a checkout here, or set GATEHOUSE_REPO.
WORKDIR /workspace
# The base image's "node" account: ssh needs a user that exists, and Kubernetes' runAsNonRoot needs a number.
USER 1000:1000
EXPOSE 8080
HEALTHCHECK --interval=30s --timeout=10s --start-period=30s CMD ["node", "/opt/gatehouse/healthcheck.mjs"]
# A stopped git leaves its ssh behind, and Node does not reap orphans. With -s, tini does so even if it is not PID 1.
ENTRYPOINT ["tini", "-s", "--", "gatehouse"]
CMD ["run"]
