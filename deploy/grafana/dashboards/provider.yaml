apiVersion: 1
providers:
  - name: myolife
    type: file
    options:
      path: /etc/grafana/provisioning/dashboards
