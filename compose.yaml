# docker compose up               the dashboard, at http://localhost:8501
# docker compose up large-logs    one with a Dask cluster over $LOGS, at http://localhost:8502

x-locked-down: &locked-down
  build: .
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped

x-logs: &logs
  type: bind
  source: ${LOGS:-./logs}
  target: /logs
  read_only: true

services:
  dashboard:
    <<: *locked-down
    # The port is on loopback. Workspaces are kept only for a browser that comes to it directly.
    environment: {PACEBOUND_USERS: local}
    tmpfs: [/tmp]
    volumes: ["workspaces:/data"]
    ports: ["127.0.0.1:8501:8501"]

  large-logs:
    <<: *locked-down
    profiles: [dask]
    command: pacebound app --host 0.0.0.0 --no-browser --logs /logs --dask tcp://scheduler:8786
    tmpfs: [/tmp]
    volumes: [*logs]
    ports: ["127.0.0.1:8502:8501"]
    networks: [default, dask]
    depends_on: [scheduler, worker]

  scheduler:
    <<: *locked-down
    profiles: [dask]
    command: dask scheduler --no-dashboard
    tmpfs: [/tmp]
    networks: [dask]
    healthcheck: {disable: true}

  worker:
    <<: *locked-down
    profiles: [dask]
    command: dask worker tcp://scheduler:8786 --nthreads 1 --memory-limit 2GB --no-dashboard
    # Workers spill to /tmp, so theirs is a volume on disk and not a tmpfs.
    volumes: [*logs, /tmp]
    networks: [dask]
    healthcheck: {disable: true}
    depends_on: [scheduler]
    deploy: {replicas: 2}

volumes:
  workspaces:

networks:
  dask:
    internal: true # Dask has no login, and runs whatever it is sent
