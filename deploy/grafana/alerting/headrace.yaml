# Headrace cannot report its own death, so Grafana does. A database that does not answer fires the rule too.
apiVersion: 1
groups:
  - name: Headrace
    folder: Headrace
    interval: 1m
    rules:
      - uid: headrace-silent
        title: Headrace is silent
        condition: B
        for: 2m
        noDataState: Alerting
        execErrState: Alerting
        labels:
          severity: critical
        annotations:
          summary: A Headrace queue has finished no task for five minutes, or its database does not answer.
          description: Machines may be unwatched and alerts unsent. Check the workers, the scheduler, Redis and PostgreSQL.
        data:
          - refId: A
            datasourceUid: headrace
            relativeTimeRange: {from: 600, to: 0}
            model:
              refId: A
              editorMode: code
              format: table
              rawSql: >-
                SELECT count(*)::float8 AS silent_queues FROM workers
                WHERE seen_at IS NULL OR seen_at < now() - interval '5 minutes'
          - refId: B
            datasourceUid: __expr__
            model:
              refId: B
              type: threshold
              expression: A
              conditions:
                - evaluator: {type: gt, params: [0]}
