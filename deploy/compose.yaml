# The simulated slurry reactor under ctrld, with Prometheus and Grafana:
#
#   docker compose -f deploy/compose.yaml up --build
#
# All four share one network, so each finds the others on loopback.
services:
  plant:
    build: ..
    command: [plant, slurry, --speed, "60"]
    healthcheck: {disable: true}
    ports: ["127.0.0.1:9630:9630", "127.0.0.1:9090:9090", "127.0.0.1:3000:3000"]

  ctrld:
    build: ..
    command: [run, ctrld.yaml, --speed, "60", --listen, "0.0.0.0:9630"]
    network_mode: service:plant
    read_only: true
    volumes:
      - ../examples/slurry/ctrld.yaml:/var/lib/ctrld/ctrld.yaml:ro
      - ../examples/slurry/reactor.model.json:/var/lib/ctrld/reactor.model.json:ro
      - state:/var/lib/ctrld/state

  prometheus:
    image: prom/prometheus
    network_mode: service:plant
    volumes: ["./prometheus:/etc/prometheus:ro"]

  grafana:
    image: grafana/grafana
    network_mode: service:plant
    environment: {GF_AUTH_ANONYMOUS_ENABLED: "true"}
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboard.json:/etc/grafana/dashboards/ctrld.json:ro

volumes:
  state:
