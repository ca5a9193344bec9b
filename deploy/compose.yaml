# Runs a server, a NATS broker and any number of farm workers. It needs a .env file beside it: see docs/deploy.md.

x-raincast: &raincast
  image: raincast
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  depends_on: [nats]

services:
  server:
    <<: *raincast
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    command: [serve]
    environment:
      RAINCAST_TOKEN: ${RAINCAST_TOKEN:?set RAINCAST_TOKEN in deploy/.env}
      RAINCAST_NATS: nats://raincast:${NATS_PASSWORD:?set NATS_PASSWORD in deploy/.env}@nats:4222
      RAINCAST_PRIVATE: ${RAINCAST_PRIVATE:-false}
      RAINCAST_JOBS_MIB: ${RAINCAST_JOBS_MIB:-20480}
      RAINCAST_BACKEND: ${RAINCAST_BACKEND:-auto}
      RAINCAST_ADAPTER: ${RAINCAST_ADAPTER:-}
    ports:
      - ${RAINCAST_PUBLISH:-127.0.0.1:8080}:8080
    volumes:
      - data:/data
    tmpfs: [/tmp]
    # `docker compose ps` shows the server as unhealthy while its database, disk, broker or renderer is failing.
    healthcheck:
      test: [CMD, curl, --fail-with-body, --silent, --show-error, --noproxy, "*", "http://127.0.0.1:8080/readyz"]

  worker:
    <<: *raincast
    command: [worker]
    # The count is a setting, because `up` forgets an earlier `--scale`.
    deploy:
      replicas: ${WORKER_REPLICAS:-1}
    environment:
      RAINCAST_NATS: nats://raincast:${NATS_PASSWORD}@nats:4222
      RAINCAST_BACKEND: ${RAINCAST_BACKEND:-auto}
      RAINCAST_ADAPTER: ${RAINCAST_ADAPTER:-}
    # Chunks in progress can be large, so /tmp is a volume on disk rather than a tmpfs.
    volumes:
      - /tmp
    # This is a tenth of the server's default weight of 1024, so that live players come first on a busy host.
    cpu_shares: 102
    # The image's health check requests /readyz, which a worker does not serve. The farm page shows its health.
    healthcheck:
      disable: true

  nats:
    image: nats:2.11-alpine
    restart: unless-stopped
    command: [nats-server, --config, /etc/nats/raincast.conf, --port, "4222", --store_dir, /data]
    environment:
      # The inner quotes stop NATS from reading a password that starts with a digit as a number.
      NATS_PASSWORD: '"${NATS_PASSWORD}"'
    volumes:
      - ./nats.conf:/etc/nats/raincast.conf:ro
      - nats:/data

volumes:
  data:
  nats:
