# For `promtool test rules`. Each case has series that must fire and series that must stay quiet.
rule_files: [../../../deploy/prometheus/myelin-alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="myelin-axon",instance="a"}', values: 0x9}
      - {series: 'up{job="myelin-axon",instance="blip"}', values: 1 1 1 0 1}
      - {series: 'up{job="myelin-worker",instance="w"}', values: 0x9}
    alert_rule_test:
      - alertname: MyelinAxonDown
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, job: myelin-axon, instance: a}
            exp_annotations: {summary: "The axon at a is down. See journalctl -u myelin-axon."}
  - interval: 1m
    input_series:
      - {series: 'up{job="myelin-worker",instance="w"}', values: 0x9}
      - {series: 'up{job="myelin-worker",instance="restarted"}', values: 1 1 1 0 0 0 0 1}
      - {series: 'up{job="node",instance="n"}', values: 0x9}
    alert_rule_test:
      - alertname: MyelinProcessDown
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, job: myelin-worker, instance: w}
            exp_annotations: {summary: "myelin-worker at w is down."}
  - interval: 1m
    input_series:
      - {series: 'myelin_workers_healthy{job="myelin-axon",instance="a"}', values: 0x9}
      - {series: 'myelin_workers_healthy{job="myelin-axon",instance="b"}', values: 1x9}
    alert_rule_test:
      - alertname: MyelinNoWorker
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, job: myelin-axon, instance: a}
            exp_annotations: {summary: "No worker is ready, so the axon sends empty answers. Check the workers and WORKER_URL."}
  - interval: 1m
    input_series:
      - {series: 'up{job="myelin-axon",instance="never"}', values: 1x40}
      - {series: 'up{job="myelin-axon",instance="stopped"}', values: 1x40}
      - {series: 'up{job="myelin-axon",instance="polled"}', values: 1x40}
      - {series: 'myelin_isalive_total{instance="stopped"}', values: 7x40}
      - {series: 'myelin_isalive_total{instance="polled"}', values: 1x9 2x9 3x9 4x9}
    alert_rule_test:
      - alertname: MyelinNoIsAlive
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: critical, job: myelin-axon, instance: never}
            exp_annotations: {summary: "No validator has sent IsAlive, which they do every 10 minutes. Check the firewall and the announced address."}
          - exp_labels: {severity: critical, job: myelin-axon, instance: stopped}
            exp_annotations: {summary: "No validator has sent IsAlive, which they do every 10 minutes. Check the firewall and the announced address."}
  - interval: 1m
    input_series:
      - {series: 'myelin_calls_total{lane="first",status="429"}', values: _x25 1x9}
      - {series: 'myelin_calls_total{lane="again",status="499"}', values: 1x25 2x9}
      - {series: 'myelin_calls_total{lane="long_ago",status="429"}', values: 5x40}
      - {series: 'myelin_calls_total{lane="fine",status="200"}', values: 0+9x40}
    alert_rule_test:
      - alertname: MyelinCallsFailing
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: critical, lane: first, status: "429"}
            exp_annotations: {summary: "Calls in first ended with 429. One failed call marks a lane unreachable."}
          - exp_labels: {severity: critical, lane: again, status: "499"}
            exp_annotations: {summary: "Calls in again ended with 499. One failed call marks a lane unreachable."}
  - interval: 1m
    input_series:
      - {series: 'myelin_forwarded_total{lane="first",outcome="cut"}', values: _x25 1x9}
      - {series: 'myelin_forwarded_total{lane="again",outcome="no_worker"}', values: 1x25 2x9}
      - {series: 'myelin_forwarded_total{lane="long_ago",outcome="cut"}', values: 5x40}
      - {series: 'myelin_forwarded_total{lane="fine",outcome="answered"}', values: 0+9x40}
    alert_rule_test:
      - alertname: MyelinForwardsFailing
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: critical, lane: first, outcome: cut}
            exp_annotations: {summary: "The axon lost searches in first: cut."}
          - exp_labels: {severity: critical, lane: again, outcome: no_worker}
            exp_annotations: {summary: "The axon lost searches in again: no_worker."}
  - interval: 1m
    input_series:
      - {series: 'myelin_manifest_valid{job="myelin-worker",instance="w"}', values: 0x9}
      - {series: 'myelin_manifest_valid{job="myelin-axon",instance="a"}', values: 1x9}
    alert_rule_test:
      - alertname: MyelinManifestBroken
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, job: myelin-worker, instance: w}
            exp_annotations: {summary: "w is using the last good manifest, and would not start again. Its log names the fault."}
  - interval: 1m
    input_series:
      - {series: 'myelin_redis_up{instance="w"}', values: 0x9}
      - {series: 'myelin_redis_up{instance="v"}', values: 1x9}
    alert_rule_test:
      - alertname: MyelinRedisDown
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, instance: w}
            exp_annotations: {summary: "w cannot reach Redis, and goes by its own limits."}
  - interval: 1m
    input_series:
      - {series: 'myelin_calls_past_target_total{lane="ai_fast"}', values: 0+5x30}
      - {series: 'myelin_call_seconds_count{lane="ai_fast"}', values: 0+10x30}
      - {series: 'myelin_calls_past_target_total{lane="ai_deep"}', values: 0+1x30}
      - {series: 'myelin_call_seconds_count{lane="ai_deep"}', values: 0+10x30}
      - {series: 'myelin_calls_past_target_total{lane="few"}', values: 0 1x30}
      - {series: 'myelin_call_seconds_count{lane="few"}', values: 0 1x30}
    alert_rule_test:
      - alertname: MyelinAnswersSlow
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, lane: ai_fast}
            exp_annotations: {summary: "50% of answers in ai_fast miss full speed credit."}
  - interval: 1m
    input_series:
      - {series: 'myelin_queue_seconds_bucket{lane="ai_fast",le="1"}', values: 0+5x30}
      - {series: 'myelin_queue_seconds_bucket{lane="ai_fast",le="3"}', values: 0+10x30}
      - {series: 'myelin_queue_seconds_bucket{lane="ai_fast",le="+Inf"}', values: 0+10x30}
      - {series: 'myelin_queue_seconds_bucket{lane="ai_deep",le="1"}', values: 0+10x30}
      - {series: 'myelin_queue_seconds_bucket{lane="ai_deep",le="3"}', values: 0+10x30}
      - {series: 'myelin_queue_seconds_bucket{lane="ai_deep",le="+Inf"}', values: 0+10x30}
    alert_rule_test:
      - alertname: MyelinCallsQueueing
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, lane: ai_fast}
            exp_annotations: {summary: "A tenth of calls in ai_fast wait over 1 s for a slot. Add workers or raise CONCURRENCY_CAPACITY."}
  - interval: 1m
    input_series:
      - {series: 'myelin_checks_failed_total{lane="ai_fast",check="count"}', values: 0+50x30}
      - {series: 'myelin_checks_failed_total{lane="ai_fast",check="schema"}', values: 0+1x30}
      - {series: 'myelin_call_seconds_count{lane="ai_fast"}', values: 0+100x30}
    alert_rule_test:
      - alertname: MyelinChecksFailing
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, lane: ai_fast, check: count}
            exp_annotations: {summary: "50% of answers in ai_fast fail the count check."}
  - interval: 1m
    input_series:
      - {series: 'myelin_degraded_answers_total{lane="ai_fast"}', values: 0+50x30}
      - {series: 'myelin_call_seconds_count{lane="ai_fast"}', values: 0+100x30}
      - {series: 'myelin_degraded_answers_total{lane="ai_deep"}', values: 0+1x30}
      - {series: 'myelin_call_seconds_count{lane="ai_deep"}', values: 0+100x30}
    alert_rule_test:
      - alertname: MyelinAnswersDegraded
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, lane: ai_fast}
            exp_annotations: {summary: "50% of answers in ai_fast went out incomplete after a failure."}
  - interval: 1m
    input_series:
      - {series: 'myelin_provider_paused{provider="serper"}', values: 1x9}
      - {series: 'myelin_provider_paused{provider="brave"}', values: 0 1 1 0x6}
    alert_rule_test:
      - alertname: MyelinProviderPaused
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: critical, provider: serper}
            exp_annotations: {summary: "serper is paused. Check its key and credit."}
  - interval: 1m
    input_series:
      - {series: 'myelin_provider_errors_total{provider="serper",reason="timeout"}', values: 0+50x30}
      - {series: 'myelin_provider_calls_total{provider="serper"}', values: 0+100x30}
      - {series: 'myelin_provider_errors_total{provider="brave",reason="timeout"}', values: 0+1x30}
      - {series: 'myelin_provider_calls_total{provider="brave"}', values: 0+100x30}
    alert_rule_test:
      - alertname: MyelinProviderErrors
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, provider: serper}
            exp_annotations: {summary: "50% of calls to serper fail."}
  - interval: 1m
    input_series:
      - {series: 'myelin_uid{instance="a"}', values: 0x4 -1x9}
    alert_rule_test:
      - {alertname: MyelinNotRegistered, eval_time: 4m, exp_alerts: []}
      - alertname: MyelinNotRegistered
        eval_time: 9m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "The hotkey has no UID, and earns nothing until it registers."}
  - interval: 1m
    input_series:
      - {series: 'myelin_chain_lag_seconds{instance="a"}', values: 0+60x20}
      - {series: 'myelin_chain_lag_seconds{instance="b"}', values: 11x20}
    alert_rule_test:
      - alertname: MyelinChainStalled
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: "a sees no new block, and goes by its last list of validators."}
  - interval: 1m
    input_series:
      - {series: 'myelin_validators_allowed{instance="a"}', values: 0x9}
      - {series: 'myelin_validators_allowed{instance="b"}', values: 12x9}
    alert_rule_test:
      - alertname: MyelinNoValidatorAllowed
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations: {summary: "a lets no validator in. Check NETUID, the network and the stake limits."}
