# One process on SQLite:            docker compose up -d
# Two shard processes, PostgreSQL:  docker compose up -d shard-0 shard-1
# Name the shards as above. `--profile sharded` alone would also start `bot`, and every event would be handled twice.

x-purrview: &purrview
  build: .
  restart: unless-stopped
  stop_grace_period: 15s
  env_file: .env
  volumes:
    - data:/data

x-environment: &environment
  DATA_DIR: /data
  HEALTH_PORT: "8080"

x-shard: &shard
  <<: *purrview
  profiles: [sharded]
  depends_on:
    postgres:
      condition: service_healthy

x-shard-environment: &shard-environment
  <<: *environment
  DATABASE_URL: postgresql://purrview:${POSTGRES_PASSWORD:-}@postgres/purrview
  SHARD_COUNT: "2"

services:
  bot:
    <<: *purrview
    environment: *environment

  shard-0:
    <<: *shard
    environment:
      <<: *shard-environment
      SHARD_IDS: "0"

  shard-1:
    <<: *shard
    environment:
      <<: *shard-environment
      SHARD_IDS: "1"

  postgres:
    image: postgres:17
    profiles: [sharded]
    restart: unless-stopped
    environment:
      POSTGRES_USER: purrview
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=purrview]
      interval: 5s
      retries: 20

volumes:
  data:
  postgres:
