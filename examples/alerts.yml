# Prometheus rules for covregret's monitors. Every replica reports every monitor, hence the max.
groups:
  - name: covregret
    rules:
      - alert: DecisionsLoseTooMuch
        expr: max by (monitor) (covregret_monitor_alarm) == 1
        annotations:
          summary: The loss of {{ $labels.monitor }} has risen above its limit.
      - alert: MonitorsCannotBeRead
        expr: covregret_database_up == 0
        for: 5m
        annotations:
          summary: The monitors' database is down, so no alarm can show.
