# The service and a Ray cluster on one machine, sharing a volume as their store.
name: heatsweep

x-heatsweep: &heatsweep
  image: heatsweep:0.2.0
  init: true
  restart: unless-stopped
  shm_size: 512mb
  volumes: [store:/store]
  environment: &environment
    HEATSWEEP_STORE: /store
    RAY_AUTH_TOKEN: ${RAY_AUTH_TOKEN:?set it to a long random text}
    RAY_USAGE_STATS_ENABLED: "0"
    RAY_USAGE_STATS_REPORT_URL: disabled://

services:
  head:
    <<: *heatsweep
    build: {context: .., dockerfile: deploy/Dockerfile}
    command: ray start --block --head --num-cpus=0 --dashboard-host=0.0.0.0 --object-store-memory=209715200
    ports: ["127.0.0.1:8265:8265"]
    healthcheck:
      test: [CMD, ray, health-check, --address, "head:6379"]
      interval: 15s
      start_period: 30s

  worker:
    <<: *heatsweep
    command: ray start --block --address=head:6379 --num-cpus=${WORKER_CPUS:-2} --object-store-memory=209715200
    depends_on:
      head: {condition: service_healthy}

  service:
    <<: *heatsweep
    command: heatsweep serve --host 0.0.0.0 --port 8000 --ray ray://head:10001
    environment:
      <<: *environment
      HEATSWEEP_TOKEN: ${HEATSWEEP_TOKEN:?set it to a long random text}
    ports: ["127.0.0.1:8000:8000"]
    depends_on:
      head: {condition: service_healthy}

volumes:
  store:
