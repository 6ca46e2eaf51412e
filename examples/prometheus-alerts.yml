# Alert rules for the metrics of tacacs-agent. Name this file under rule_files in prometheus.yml.
groups:
  - name: tacacs-agent
    rules:
      - alert: TacacsServerDown
        expr: tacacs_agent_server_up == 0
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} cannot reach the TACACS+ server {{ $labels.server }}"
      - alert: TacacsAllServersDown
        expr: max without (server) (tacacs_agent_server_up) == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} reaches none of the TACACS+ servers that it has tried"
      - alert: TacacsCertificateExpiring
        expr: tacacs_agent_server_certificate_expiry_timestamp_seconds - time() < 21 * 86400
        labels:
          severity: warning
        annotations:
          summary: "The {{ $labels.certificate }} certificate for {{ $labels.server }} ends within 21 days"
      - alert: TacacsAccountingWaiting
        expr: tacacs_agent_accounting_oldest_record_age_seconds > 600
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} has accounting records that have waited for over ten minutes"
