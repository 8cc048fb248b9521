# Prometheus rules for covregret's monitors. Every replica reports every monitor, hence the max.
# They take the service's scrape job to be named covregret.
groups:
  - name: covregret
    rules:
      - alert: DecisionsLoseTooMuch
        expr: max by (monitor) (covregret_monitor_alarm) == 1
        annotations:
          summary: The loss of {{ $labels.monitor }} has risen above its limit.
      - alert: DecisionsCannotBeRight
        expr: max by (monitor) (covregret_monitor_window_faulty_rows) > 0
        annotations:
          summary: Some recent decisions of {{ $labels.monitor }} break its constraints or beat hindsight.
      # Eight days suit weekly rows. Make it a little more than the time between yours.
      - alert: MonitorGetsNoRows
        expr: time() - max by (monitor) (covregret_monitor_last_append_timestamp_seconds) > 8 * 86400
        annotations:
          summary: No rows have reached {{ $labels.monitor }} for eight days, so its alarm cannot ring.
      - alert: MonitorsCannotBeRead
        expr: covregret_database_up == 0
        for: 5m
        annotations:
          summary: The monitors' database is down, so no alarm can show.
      - alert: ServiceIsDown
        expr: absent(up{job="covregret"} == 1)
        for: 5m
        annotations:
          summary: No replica of covregret answers, so no alarm can show.
