apiVersion: 1
providers:
  - {name: ctrld, type: file, options: {path: /etc/grafana/dashboards}}
