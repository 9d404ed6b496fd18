# See docs/guides/deployment.md.
name: frametie

x-frametie: &frametie
  build: .
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  volumes:
    - &home home:/home/frametie  # downloads, compiled code and your own kernels
  depends_on:
    migrate:
      condition: service_completed_successfully

# Workers are analysts. Their password is in a volume that the dashboard does not mount.
x-worker: &worker
  <<: *frametie
  environment:
    FRAMETIE_DB: postgresql://frametie_worker@postgres:5432/frametie
    PGPASSFILE: /var/lib/frametie-login/pgpass
  volumes: [*home, "login:/var/lib/frametie-login:ro"]

x-checks: &checks
  interval: 30s
  timeout: 20s
  start_period: 60s

services:
  postgres:
    image: postgres:18
    user: postgres
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped
    command: [postgres, --shared_buffers=256MB, --work_mem=64MB, --max_wal_size=4GB, --jit=off]
    shm_size: 1gb
    environment:
      POSTGRES_USER: frametie
      POSTGRES_DB: frametie
      POSTGRES_PASSWORD: &password ${POSTGRES_PASSWORD:?copy .env.example to .env and choose a password}
    volumes:
      - database:/var/lib/postgresql
    ports:
      - 127.0.0.1:${POSTGRES_PORT:-5432}:5432
    healthcheck:
      <<: *checks
      interval: 5s
      # Over TCP: while the image sets a database up, a passing server answers on the socket.
      test: [CMD, pg_isready, --host=127.0.0.1, --port=5432, --username=frametie]

  # The only one of our services that is the superuser. It ends when its work is done.
  migrate:
    <<: *frametie
    command:
      - sh
      - -c
      - frametie db migrate &&
        frametie roles add analyst frametie_worker --passfile /var/lib/frametie-login/pgpass
    environment:
      FRAMETIE_DB: postgresql://frametie@postgres:5432/frametie
      PGPASSWORD: *password  # apart from the URL, where its special characters would need escaping
    volumes: [*home, "login:/var/lib/frametie-login"]
    restart: "no"
    depends_on:
      postgres:
        condition: service_healthy

  dashboard:
    <<: *frametie
    command: [frametie, dashboard, --address=0.0.0.0, --port=8501, --no-worker, --sign-in]
    environment:
      FRAMETIE_DB: postgresql://postgres:5432/frametie  # each visitor brings a login
      STREAMLIT_SERVER_ALLOWED_HOSTS: ${DASHBOARD_HOSTS:-127.0.0.1 localhost}
    ports:
      - 127.0.0.1:${DASHBOARD_PORT:-8501}:8501
    healthcheck:
      <<: *checks
      test:
        - CMD
        - python
        - -c
        - &get "import sys, urllib.request as u; u.build_opener(u.ProxyHandler({})).open(sys.argv[1])"
        - http://127.0.0.1:8501/_stcore/health

  worker:
    <<: *worker
    command: [frametie, worker]
    stop_grace_period: 1m  # it stops between iterations, and puts its job back
    healthcheck:
      <<: *checks
      test: [CMD-SHELL, "frametie jobs list --json | grep -q '\"workers\": [1-9]'"]

  # Dask runs whatever code it is sent, so none of its ports is published.
  dask-scheduler:
    <<: *frametie
    profiles: [dask]
    command:
      - dask
      - scheduler
      - --host=dask-scheduler
      - --port=8786
      - --no-dashboard
      - --dashboard-address=127.0.0.1:8787
    environment: {}
    volumes: []
    healthcheck:
      <<: *checks
      test: [CMD, python, -c, *get, "http://127.0.0.1:8787/health"]

  dask-worker:
    <<: *worker
    profiles: [dask]
    command:
      - dask
      - worker
      - tcp://dask-scheduler:8786
      - --interface=eth0
      - --no-nanny
      - --no-dashboard
      - --dashboard-address=127.0.0.1:8790
    depends_on:
      dask-scheduler:
        condition: service_healthy
    healthcheck:
      <<: *checks
      test: [CMD, python, -c, *get, "http://127.0.0.1:8790/health"]

volumes:
  database:
  home:
  login:
