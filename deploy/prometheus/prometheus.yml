# Prometheus for one box. Metrics are on loopback, at each server's port plus 1000.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [myelin-alerts.yml]

scrape_configs:
  # The alerts and the dashboard expect job names that begin with "myelin-".
  - job_name: myelin-axon
    static_configs:
      - targets: [127.0.0.1:9098]
  - job_name: myelin-worker
    static_configs:
      - targets: [127.0.0.1:9001, 127.0.0.1:9002]
  # Only where the bot runs:
  # - job_name: myelin-register
  #   static_configs:
  #     - targets: [127.0.0.1:9022]
