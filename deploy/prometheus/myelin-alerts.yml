# "critical" means that the miner is losing traffic now. Validators send their searches in a burst once an hour, so
# shares are taken over an hour.
groups:
  - name: myelin-serving
    rules:
      - alert: MyelinAxonDown
        expr: up{job="myelin-axon"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The axon at {{ $labels.instance }} is down. See journalctl -u myelin-axon."
      - alert: MyelinProcessDown
        expr: up{job=~"myelin-.+", job!="myelin-axon"} == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.job }} at {{ $labels.instance }} is down."
      - alert: MyelinNoWorker
        expr: myelin_workers_healthy{job="myelin-axon"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "No worker is ready, so the axon sends empty answers. Check the workers and WORKER_URL."
      - alert: MyelinNoIsAlive
        expr: up{job="myelin-axon"} == 1 unless on (instance) increase(myelin_isalive_total[25m]) > 0
        for: 25m
        labels: {severity: critical}
        annotations:
          summary: "No validator has sent IsAlive, which they do every 10 minutes. Check the firewall and the announced address."
      # A counter appears with its first event, which increase() cannot see. The second half of these two catches it.
      - alert: MyelinCallsFailing
        expr: >
          sum by (lane, status) (
            increase(myelin_calls_total{status!="200"}[15m]) > 0
            or (myelin_calls_total{status!="200"} unless myelin_calls_total offset 15m))
        labels: {severity: critical}
        annotations:
          summary: "Calls in {{ $labels.lane }} ended with {{ $labels.status }}. One failed call marks a lane unreachable."
      - alert: MyelinForwardsFailing
        expr: >
          sum by (lane, outcome) (
            increase(myelin_forwarded_total{outcome=~"no_worker|cut"}[15m]) > 0
            or (myelin_forwarded_total{outcome=~"no_worker|cut"} unless myelin_forwarded_total offset 15m))
        labels: {severity: critical}
        annotations:
          summary: "The axon lost searches in {{ $labels.lane }}: {{ $labels.outcome }}."
      - alert: MyelinManifestBroken
        expr: myelin_manifest_valid{job=~"myelin-(axon|worker)"} == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is using the last good manifest, and would not start again. Its log names the fault."
      - alert: MyelinRedisDown
        expr: myelin_redis_up == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot reach Redis, and goes by its own limits."

  - name: myelin-score
    rules:
      - alert: MyelinAnswersSlow
        expr: >
          sum by (lane) (increase(myelin_calls_past_target_total[1h]))
          / (sum by (lane) (increase(myelin_call_seconds_count[1h])) >= 10) > 0.2
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of answers in {{ $labels.lane }} miss full speed credit."
      - alert: MyelinCallsQueueing
        expr: histogram_quantile(0.9, sum by (lane, le) (increase(myelin_queue_seconds_bucket[1h]))) > 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "A tenth of calls in {{ $labels.lane }} wait over 1 s for a slot. Add workers or raise CONCURRENCY_CAPACITY."
      - alert: MyelinChecksFailing
        expr: >
          sum by (lane, check) (increase(myelin_checks_failed_total[1h]))
          / on (lane) group_left () (sum by (lane) (increase(myelin_call_seconds_count[1h])) >= 10) > 0.1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of answers in {{ $labels.lane }} fail the {{ $labels.check }} check."
      - alert: MyelinAnswersDegraded
        expr: >
          sum by (lane) (increase(myelin_degraded_answers_total[1h]))
          / (sum by (lane) (increase(myelin_call_seconds_count[1h])) >= 10) > 0.1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of answers in {{ $labels.lane }} went out incomplete after a failure."

  - name: myelin-providers
    rules:
      - alert: MyelinProviderPaused
        expr: max by (provider) (myelin_provider_paused) == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.provider }} is paused. Check its key and credit."
      - alert: MyelinProviderErrors
        expr: >
          sum by (provider) (increase(myelin_provider_errors_total[1h]))
          / (sum by (provider) (increase(myelin_provider_calls_total[1h])) >= 10) > 0.1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of calls to {{ $labels.provider }} fail."

  - name: myelin-chain
    rules:
      - alert: MyelinNotRegistered
        expr: max(myelin_uid) == -1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The hotkey has no UID, and earns nothing until it registers."
      - alert: MyelinChainStalled
        expr: myelin_chain_lag_seconds > 120
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} sees no new block, and goes by its last list of validators."
      - alert: MyelinNoValidatorAllowed
        expr: myelin_validators_allowed == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} lets no validator in. Check NETUID, the network and the stake limits."
