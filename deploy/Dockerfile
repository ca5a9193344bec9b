# Builds the Raincast image. From the repository's root, run: docker build -f deploy/Dockerfile -t raincast .

FROM rust:1.95-bookworm AS build
WORKDIR /src
COPY . .
RUN --mount=type=cache,target=/usr/local/cargo/registry \
    --mount=type=cache,target=/src/target \
    cargo build --release --locked --bin raincast \
    && cp target/release/raincast /raincast

FROM debian:bookworm-slim AS runtime
# scripts/check-runtime reads this package list, and checks in a bare Debian root that it is enough to render.
#   libvulkan1, mesa-vulkan-drivers   the GPU back end on AMD and Intel, and in software
#   libegl1, libxext6                 what NVIDIA's Vulkan driver loads, even with no display
#   ca-certificates, curl             NATS over TLS, and the health check
# The versions are not pinned, because Debian's stable archive keeps only the newest version of each package.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends \
        ca-certificates curl libegl1 libvulkan1 libxext6 mesa-vulkan-drivers \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --no-create-home --home-dir /tmp raincast \
    && install -d -o raincast -g raincast /data
COPY --from=build /raincast /usr/local/bin/raincast
USER 10001:10001
# Without XDG_RUNTIME_DIR, Mesa prints an error as it looks for a display.
ENV XDG_RUNTIME_DIR=/tmp \
    RAINCAST_LISTEN=0.0.0.0:8080 \
    RAINCAST_DATA=/data
EXPOSE 8080
HEALTHCHECK --interval=15s --timeout=6s --start-period=10s \
    CMD ["curl", "--fail-with-body", "--silent", "--show-error", "--noproxy", "*", "http://127.0.0.1:8080/readyz"]
ENTRYPOINT ["raincast"]
CMD ["serve"]
