apiVersion: 1
providers:
  - name: Headrace
    type: file
    # By title alone, as the alert rule names it, so that both land in one folder.
    folder: Headrace
    options:
      path: /etc/grafana/headrace
