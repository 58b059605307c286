apiVersion: 1

providers:
  - name: Catchment
    folder: Catchment
    type: file
    options:
      path: /usr/share/catchment/grafana/dashboards
