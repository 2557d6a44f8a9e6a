# `docker build .` compiles Shoal. To package programs that are already built, use a folder with only `shoal` and
# `shoal-operator` as the context: docker buildx build -f Dockerfile --build-arg BINARY=prebuilt FOLDER
ARG BINARY
ARG BUILDER=docker.io/library/rust:1.95-bookworm
ARG BASE=docker.io/library/debian:bookworm-slim

# The workspace with empty crates. It changes only with a manifest, so the dependencies' layer outlasts a change
# of code. A cache mount would do the same, but Docker without the buildx plugin has none. The crates in vendor/ are
# dependencies, and stay whole.
FROM ${BUILDER} AS skeleton
WORKDIR /source
COPY . .
RUN find . -type f ! -path './vendor/*' \
    ! -name Cargo.toml ! -name Cargo.lock ! -name lib.rs ! -name main.rs ! -name build.rs -delete \
    && find . -type d -empty -delete \
    && find . -name '*.rs' ! -path './vendor/*' | while read -r file; do echo '#[allow(dead_code)] fn main() {}' >"$file"; done

FROM ${BUILDER} AS compiled
WORKDIR /source
COPY --from=skeleton /source .
RUN cargo build --release --locked --package shoal --package shoal-operator
COPY . .
# Cargo goes by time, and the real crates are older than the empty ones.
RUN find . -path ./target -prune -o -path ./vendor -prune -o -name '*.rs' -exec touch {} + \
    && cargo build --release --locked --package shoal --package shoal-operator \
    && cp target/release/shoal target/release/shoal-operator /

# Docker without buildx runs unused stages too, so this one must not fail for want of a binary.
FROM scratch AS prebuilt
COPY . /

# The default stands here, because Debian 12's buildah and Podman overlook an ARG's when they skip unused stages.
FROM ${BINARY:-compiled} AS binary

FROM ${BASE}
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends ca-certificates redis-server \
    && rm -rf /var/lib/apt/lists/*
COPY --from=binary /shoal /shoal-operator /usr/local/bin/
USER 65532:65532
EXPOSE 7700
ENTRYPOINT ["shoal"]
