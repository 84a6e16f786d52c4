global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [rules.yml]

scrape_configs:
  # The rules and the dashboard rely on this job's name.
  - job_name: ctrld
    static_configs:
      - targets: ["127.0.0.1:9630"]
