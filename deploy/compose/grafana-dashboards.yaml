apiVersion: 1
providers:
  - name: intraval
    type: file
    options: {path: /etc/dashboards}
