# Prometheus rules for Sitrep itself. Scrape each API's port and each worker's `server.workerPort` as job "sitrep",
# and route these alerts to people directly: Sitrep cannot be relied on to triage its own outage.
groups:
  - name: sitrep
    rules:
      - alert: SitrepDown
        # In Kubernetes a pod that is gone has no `up` at all.
        expr: up{job="sitrep"} == 0 or absent(up{job="sitrep"})
        for: 2m
        labels: { severity: critical }
        annotations: { summary: A Sitrep process is not answering }
      - alert: SitrepOutboxStuck
        expr: max(sitrep_outbox_lag_seconds) > 60
        for: 2m
        labels: { severity: critical }
        annotations: { summary: Alerts are accepted but do not reach Temporal }
      - alert: SitrepBacklog
        expr: min_over_time(sitrep_backlog[5m]) > 0
        for: 5m
        labels: { severity: warning }
        annotations: { summary: 'Incidents have been waiting for a brief; is a worker running?' }
      - alert: SitrepInvariantBroken
        expr: max by (invariant) (sitrep_invariant_breaches) > 0
        for: 10m
        labels: { severity: warning }
        annotations: { summary: 'An incident is stuck ({{ $labels.invariant }}); run sitrep doctor' }
      - alert: SitrepBriefsSlow
        expr: histogram_quantile(0.9, sum by (le) (rate(sitrep_first_brief_seconds_bucket[30m]))) > 30
        labels: { severity: warning }
        annotations: { summary: First briefs take over 30 seconds }
      - alert: SitrepToolFailing
        expr: |
          sum by (tool) (rate(sitrep_tool_seconds_count{status=~"failed|error"}[30m]))
            / sum by (tool) (rate(sitrep_tool_seconds_count[30m])) > 0.5
        labels: { severity: warning }
        annotations: { summary: 'Most calls of {{ $labels.tool }} fail; run sitrep doctor' }
      - alert: SitrepRunsFlagged
        expr: sum(increase(sitrep_flags_total[1h])) > 3
        labels: { severity: warning }
        annotations: { summary: Runs keep being flagged as stuck }
      - alert: SitrepSpendHigh
        expr: sum(increase(sitrep_model_spend_usd_total[1d])) > 8
        labels: { severity: warning }
        annotations: { summary: Model spend is near the default daily budget of 10 USD }
