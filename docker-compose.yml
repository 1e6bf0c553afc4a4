# A simulated controller, the gateway, Prometheus and Grafana. See docs/deployment.md.
name: cptgw

x-common: &common
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ['no-new-privileges:true']
  logging:
    driver: local # this driver rotates its logs, while the default one fills the disk

x-cluster-gateway: &cluster-gateway
  <<: *common
  profiles: [cluster]
  build: .
  read_only: true
  stop_grace_period: 20s
  environment:
    CPTGW_CLUSTER_ENDPOINTS: http://etcd:2379
    CPTGW_SHADOW: ${CPTGW_SHADOW:-false} # passed on so that a cluster refuses to start, and does not write
    CPTGW_WEB_ENABLE_RELOAD: 'true'

# Mount folders and never single files. An editor saves by replacing the file, and the container would keep the old one.
x-cluster-config: &cluster-config
  type: bind
  source: ${CLUSTER_CONFIG:-./configs/compose/cluster}
  target: /etc/cptgw
  read_only: true
  bind:
    create_host_path: false

services:
  sim: &sim
    <<: *common
    build: .
    command: [sim, --listen, ':44818']
    read_only: true
    healthcheck:
      disable: true # the image's check is for the gateway

  # It does not depend on sim: it connects whenever a controller appears.
  cptgw:
    <<: *common
    build: .
    read_only: true
    stop_grace_period: 20s # clearing the valid tags and closing can take 10 s
    environment:
      CPTGW_SHADOW: ${CPTGW_SHADOW:-false}
      CPTGW_AUDIT_LOG: ${CPTGW_AUDIT_LOG:-}
    ports: ['127.0.0.1:9818:9818']
    volumes:
      - type: bind
        source: ${GATEWAY_CONFIG:-./configs/compose/gateway} # a folder that holds cptgw.yaml
        target: /etc/cptgw
        read_only: true
        bind:
          create_host_path: false # a mistyped name is an error, not a new folder
      - audit:/var/log/cptgw
      - data:/var/lib/cptgw

  # Prometheus has no password, so it gets no port: a web site could read it through a browser on this computer.
  prometheus:
    <<: *common
    image: prom/prometheus:v3.13.3
    volumes:
      - ./configs/prometheus:/etc/prometheus:ro
      - prometheus:/prometheus

  grafana:
    <<: *common
    image: grafana/grafana:12.4.13
    ports: ['127.0.0.1:3000:3000']
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?choose a password for Grafana, and put GRAFANA_PASSWORD=... in the file .env}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/cptgw.json
      # Each of these would reach for the internet.
      GF_ANALYTICS_REPORTING_ENABLED: 'false'
      GF_ANALYTICS_CHECK_FOR_UPDATES: 'false'
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: 'false'
      GF_NEWS_NEWS_FEED_ENABLED: 'false'
      GF_PLUGINS_PLUGIN_ADMIN_ENABLED: 'false'
      GF_PLUGINS_PREINSTALL_DISABLED: 'true'
      GF_PLUGINS_PUBLIC_KEY_RETRIEVAL_DISABLED: 'true'
      GF_SECURITY_DISABLE_GRAVATAR: 'true'
      GF_SNAPSHOTS_EXTERNAL_ENABLED: 'false'
    volumes:
      - ./configs/grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./configs/grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./configs/grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana

  # The profile "cluster": three gateways that share three more simulated controllers.
  # A gateway's host name is its name in the cluster.
  gateway-a:
    <<: *cluster-gateway
    hostname: gateway-a
    ports: ['127.0.0.1:9821:9818']
    volumes: [*cluster-config, 'data-a:/var/lib/cptgw']
  gateway-b:
    <<: *cluster-gateway
    hostname: gateway-b
    ports: ['127.0.0.1:9822:9818']
    volumes: [*cluster-config, 'data-b:/var/lib/cptgw']
  gateway-c:
    <<: *cluster-gateway
    hostname: gateway-c
    ports: ['127.0.0.1:9823:9818']
    volumes: [*cluster-config, 'data-c:/var/lib/cptgw']
  sim1: {<<: *sim, profiles: [cluster]}
  sim2: {<<: *sim, profiles: [cluster]}
  sim3: {<<: *sim, profiles: [cluster]}

  etcd:
    <<: *common
    profiles: [cluster]
    build:
      dockerfile_inline: | # Debian's package, with which cptgw is tested
        FROM debian:12-slim
        RUN apt-get update && apt-get install -y --no-install-recommends etcd-server && rm -rf /var/lib/apt/lists/*
    command: [etcd, --data-dir=/tmp/etcd, '--listen-client-urls=http://0.0.0.0:2379', '--advertise-client-urls=http://etcd:2379']
    user: '65532'
    read_only: true
    tmpfs: [/tmp] # etcd holds only the list of gateways, and they register again after it restarts

volumes:
  audit:
  data:
  data-a:
  data-b:
  data-c:
  prometheus:
  grafana:
