apiVersion: 1
providers:
  - name: spcmon
    folder: spcmon
    type: file
    options: {path: /etc/grafana/dashboards}
