apiVersion: 1
datasources:
  - name: Headrace
    uid: headrace
    type: grafana-postgresql-datasource
    access: proxy
    url: ${HEADRACE_GRAFANA_DB_ADDRESS}
    user: ${HEADRACE_GRAFANA_DB_NAME}_grafana
    jsonData:
      database: ${HEADRACE_GRAFANA_DB_NAME}
      sslmode: disable
      postgresVersion: 1500
      maxOpenConns: 10
      maxIdleConns: 10
      timeInterval: 1s
    secureJsonData:
      # Without braces: with them Grafana expands the value a second time, and a password loses what follows a dollar.
      password: $HEADRACE_GRAFANA_DB_PASSWORD
