# Grafana fills in the variables from its own environment.
apiVersion: 1

datasources:
  - name: Catchment metrics
    uid: catchment-metrics
    type: prometheus
    access: proxy
    url: $PROMETHEUS_URL
    jsonData:
      timeInterval: 15s

  - name: Catchment readings
    uid: catchment-readings
    type: grafana-postgresql-datasource
    url: $READINGS_HOST
    user: $READINGS_USER
    secureJsonData:
      password: $READINGS_PASSWORD
    jsonData:
      database: catchment
      sslmode: $READINGS_SSLMODE
      postgresVersion: 1300
      maxOpenConns: 4
