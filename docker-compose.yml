x-doa: &doa
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 20s
  volumes:
    - kernels:/var/cache/doa
  depends_on:
    redis:
      condition: service_healthy

services:
  gateway:
    <<: *doa
    # The container must listen on all of its addresses. The port is published on loopback only.
    command: [doa, serve, --host, 0.0.0.0, --port, "8000", --allow-unauthenticated]
    ports:
      - 127.0.0.1:8000:8000
    environment:
      DOA_REDIS_URL: redis://redis:6379/0
      DOA_API_KEYS: ${DOA_API_KEYS:-}
      DOA_GATEWAYS: ${DOA_GATEWAYS:-1}
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - from urllib.request import *; build_opener(ProxyHandler({})).open('http://127.0.0.1:8000/readyz')
      interval: 10s
      timeout: 5s
      start_period: 180s

  worker:
    <<: *doa
    command: [doa, worker]
    # Niceness counts only within a container; this makes a worker yield to the gateway.
    cpu_shares: 128
    environment:
      DOA_REDIS_URL: redis://redis:6379/0
    healthcheck:
      test: [CMD, doa, worker, --check]
      interval: 30s
      timeout: 20s
      start_period: 180s

  redis:
    image: redis:7.4-alpine
    restart: unless-stopped
    command: [redis-server, --appendonly, "yes", --appendfsync, always, --maxmemory-policy, noeviction]
    volumes:
      - jobs:/data
    healthcheck:
      test: [CMD, redis-cli, -e, ping]
      interval: 5s
      timeout: 3s

volumes:
  jobs:
  kernels:
