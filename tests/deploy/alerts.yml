# For `promtool test rules`. Each alert has a case that fires it, and a near miss that must not.
rule_files: [../../deploy/prometheus/catchment-rules.yml]
evaluation_interval: 1m

tests:
  - name: a disk alerts once it stays low, and a recovery until the next start
    interval: 1m
    input_series:
      - {series: 'catchment_disk_low{instance="a"}', values: 0 1x40}
      - {series: 'catchment_disk_low{instance="burst"}', values: 0x20 1x20}
      - {series: 'catchment_store_recoveries{instance="a"}', values: 0 2x40}
      - {series: 'catchment_store_recoveries{instance="restarted"}', values: 1x20 0x20}
    alert_rule_test:
      - eval_time: 35m
        alertname: CatchmentDiskLow
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: The disk of a is filling up
              description: It is nearly full, or will be within two weeks. /api/v1/status gives the days that are left.
      - eval_time: 35m
        alertname: CatchmentStoreRecovered
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: a found a loss in its data folder
              description: /api/v1/status says what was put back and what to check. A restart ends this alert.

  - name: a fault of the gateway alerts once it lasts, and until it is mended
    interval: 1m
    input_series:
      - {series: 'up{job="catchment", instance="a"}', values: 1 0x9 1x5}
      - {series: 'up{job="catchment", instance="blip"}', values: 1x7 0 0 1x5}
      - {series: 'up{job="other", instance="c"}', values: 0x15}
      - {series: 'catchment_radio_up{instance="a", radio="/dev/ttyACM0"}', values: 1 0x9 1x5}
      - {series: 'catchment_radio_up{instance="a", radio="/dev/ttyACM1"}', values: 1x7 0 0 1x5}
      - {series: 'catchment_database_up{instance="a"}', values: 1 0x9 1x5}
      - {series: 'catchment_database_up{instance="blip"}', values: 1x7 0 0 1x5}
      - {series: 'catchment_accepting{instance="a"}', values: 1 0x9 1x5}
      - {series: 'catchment_accepting{instance="blip"}', values: 1x7 0 0 1x5}
      - {series: 'catchment_clock_right{instance="a"}', values: 1 0x9 1x5}
      - {series: 'catchment_clock_right{instance="blip"}', values: 1x5 0x3 1x5}
      - {series: 'catchment_mqtt_up{instance="a"}', values: 1 0x9 1x5}
      - {series: 'catchment_mqtt_up{instance="blip"}', values: 1x5 0x3 1x5}
    alert_rule_test:
      - eval_time: 9m
        alertname: CatchmentGatewayDown
        exp_alerts:
          - exp_labels: {severity: critical, job: catchment, instance: a}
            exp_annotations:
              summary: a cannot be scraped
              description: The gateway is stopped, out of reach, or refuses the token. Prometheus's page of targets says which.
      - eval_time: 9m
        alertname: CatchmentRadioDown
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, radio: /dev/ttyACM0}
            exp_annotations:
              summary: The radio /dev/ttyACM0 of a is down
              description: Nodes keep their readings until their queues are full. /api/v1/radios gives the reason.
      - eval_time: 9m
        alertname: CatchmentDatabaseDown
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations:
              summary: The database of a is down
              description: Readings wait in the journal. /readyz gives the reason.
      - eval_time: 9m
        alertname: CatchmentNotAcknowledging
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations:
              summary: a has no room for readings
              description: The journal or the disk is full or failing, so readings wait in the nodes. /readyz gives the reason.
      - eval_time: 9m
        alertname: CatchmentClockWrong
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: A clock of a is wrong
              description: Its clock is not set, went back, or differs from the database server's. /api/v1/status gives the remedy.
      - eval_time: 9m
        alertname: CatchmentBrokerDown
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: The MQTT broker of a is down
              description: Readings are published when it is back. /api/v1/mqtt gives the reason.
    promql_expr_test:
      - {eval_time: 11m, expr: ALERTS, exp_samples: []}

  - name: only a backlog that is old and grows alerts
    interval: 1m
    input_series:
      - {series: 'catchment_journal_readings{instance="stuck"}', values: 0+100x30}
      - {series: 'catchment_journal_oldest_age_seconds{instance="stuck"}', values: 0+60x30}
      - {series: 'catchment_journal_readings{instance="draining"}', values: 9000-100x30}
      - {series: 'catchment_journal_oldest_age_seconds{instance="draining"}', values: 5400-60x30}
      - {series: 'catchment_journal_readings{instance="busier"}', values: 0+2x30}
      - {series: 'catchment_journal_oldest_age_seconds{instance="busier"}', values: 0.05x30}
    alert_rule_test:
      - {eval_time: 10m, alertname: CatchmentBacklogGrowing, exp_alerts: []}
      - eval_time: 20m
        alertname: CatchmentBacklogGrowing
        exp_alerts:
          - exp_labels: {severity: warning, instance: stuck}
            exp_annotations:
              summary: The backlog of stuck is growing
              description: The database is down, or takes readings more slowly than they come. They are safe until the journal is full.

  - name: a node alerts once, however many gateways report it, and not while its network has no radio
    interval: 1m
    input_series:
      - {series: 'catchment_info{instance="a", network="farm"}', values: 1x30}
      - {series: 'catchment_info{instance="b", network="farm"}', values: 1x30}
      - {series: 'catchment_info{instance="c", network="deaf"}', values: 1x30}
      - {series: 'catchment_radio_up{instance="a", radio="x"}', values: 1x30}
      - {series: 'catchment_radio_up{instance="a", radio="y"}', values: 1x30}
      - {series: 'catchment_radio_up{instance="b", radio="x"}', values: 0x30}
      - {series: 'catchment_radio_up{instance="c", radio="x"}', values: 0x30}
      - {series: 'catchment_node_last_seen_timestamp_seconds{instance="a", node="1"}', values: 0x30}
      - {series: 'catchment_node_last_seen_timestamp_seconds{instance="b", node="1"}', values: 0x30}
      - {series: 'catchment_node_last_seen_timestamp_seconds{instance="c", node="1"}', values: 0x30}
      - {series: 'catchment_node_last_seen_timestamp_seconds{instance="a", node="2"}', values: 0x9 600x9 1200x9}
      - {series: 'catchment_node_battery_ratio{instance="a", node="2"}', values: 0.19x30}
      - {series: 'catchment_node_battery_ratio{instance="b", node="2"}', values: 0.19x30}
      - {series: 'catchment_node_battery_ratio{instance="c", node="2"}', values: 0.2x30}
      - {series: 'catchment_node_battery_ratio{instance="a", node="3"}', values: 0.3x19 0.1x9}
    alert_rule_test:
      - {eval_time: 20m, alertname: CatchmentNodeSilent, exp_alerts: []}
      - eval_time: 25m
        alertname: CatchmentNodeSilent
        exp_alerts:
          - exp_labels: {severity: warning, network: farm, node: 1}
            exp_annotations:
              summary: Node 1 of farm is silent
              description: It was last heard 25m 0s ago. Check its power, and the relays on its route.
      - eval_time: 25m
        alertname: CatchmentBatteryLow
        exp_alerts:
          - exp_labels: {severity: warning, network: farm, node: 2}
            exp_annotations:
              summary: Node 2 of farm is low on battery
              description: 19% is left.

  - name: a sleeping node is silent by its own limit, and warns of its battery and of a stranded neighbour
    interval: 1m
    input_series:
      - {series: 'catchment_info{instance="a", network="farm"}', values: 1x400}
      - {series: 'catchment_radio_up{instance="a", radio="x"}', values: 1x400}
      - {series: 'catchment_node_last_seen_timestamp_seconds{instance="a", node="1"}', values: 0x400}
      - {series: 'catchment_node_silent_after_seconds{instance="a", node="1"}', values: 5400x400}
      - {series: 'catchment_node_battery_left_seconds{instance="a", node="2"}', values: 1728000x400}
      - {series: 'catchment_node_battery_left_seconds{instance="a", node="3"}', values: 1728000x60 100000000x340}
      - {series: 'catchment_node_stranded{instance="a", node="9"}', values: 1x400}
    alert_rule_test:
      - {eval_time: 90m, alertname: CatchmentNodeSilent, exp_alerts: []}
      - eval_time: 100m
        alertname: CatchmentNodeSilent
        exp_alerts:
          - exp_labels: {severity: warning, network: farm, node: 1}
            exp_annotations:
              summary: Node 1 of farm is silent
              description: It was last heard 1h 40m 0s ago. Check its power, and the relays on its route.
      - {eval_time: 50m, alertname: CatchmentBatteryEndsSoon, exp_alerts: []}
      - eval_time: 370m
        alertname: CatchmentBatteryEndsSoon
        exp_alerts:
          - exp_labels: {severity: warning, network: farm, node: 2}
            exp_annotations:
              summary: The battery of node 2 of farm ends within a month
              description: At its present current, 20d 0h 0m 0s are left.
      - eval_time: 20m
        alertname: CatchmentNodeStranded
        exp_alerts:
          - exp_labels: {severity: warning, network: farm, node: 9}
            exp_annotations:
              summary: Node 9 of farm needs a relay that is awake
              description: It cannot use a parent that sleeps. /api/v1/status gives the remedy.

  - name: delivery is judged by the last hour, and only while an interest is active
    interval: 1m
    input_series:
      - {series: 'catchment_info{instance="a", network="farm"}', values: 1x90}
      # A long, good life, and now half.
      - {series: 'catchment_interest_expected_readings{instance="a", interest="1"}', values: 1000000+100x90}
      - {series: 'catchment_interest_received_readings{instance="a", interest="1"}', values: 1000000+50x90}
      # A bad past, and now 95%.
      - {series: 'catchment_interest_expected_readings{instance="a", interest="2"}', values: 1000000+100x90}
      - {series: 'catchment_interest_received_readings{instance="a", interest="2"}', values: 1000+95x90}
      # Nothing fell due.
      - {series: 'catchment_interest_expected_readings{instance="a", interest="3"}', values: 10x90}
      - {series: 'catchment_interest_received_readings{instance="a", interest="3"}', values: 5x90}
      # Withdrawn.
      - {series: 'catchment_interest_expected_readings{instance="a", interest="4"}', values: 0+100x70 stale}
      - {series: 'catchment_interest_received_readings{instance="a", interest="4"}', values: 0+10x70 stale}
    alert_rule_test:
      - eval_time: 80m
        alertname: CatchmentDeliveryLow
        exp_alerts:
          - exp_labels: {severity: warning, network: farm, interest: 1}
            exp_annotations:
              summary: Interest 1 of farm is missing readings
              description: 50% of the last hour's have come. Look for silent nodes and weak links.

  - name: reports that are set aside alert by cause, and more gravely once some are deleted
    interval: 1m
    input_series:
      - {series: 'catchment_set_aside_rising{instance="a", cause="refused"}', values: 0 1x9}
      - {series: 'catchment_set_aside_rising{instance="a", cause="unknown_form"}', values: 0x7 1x2}
      - {series: 'catchment_node_limit_reached{instance="a"}', values: 0 1x9}
      - {series: 'catchment_node_limit_reached{instance="b"}', values: 0x10}
    alert_rule_test:
      - eval_time: 9m
        alertname: CatchmentReportsSetAside
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, cause: refused}
            exp_annotations:
              summary: "a sets reports aside: refused"
              description: They are kept, but are not among the readings. /api/v1/status gives the remedy.
      - eval_time: 9m
        alertname: CatchmentTooManyNodes
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: a hears nodes beyond its limit
              description: Their readings are stored, but the nodes are not listed or watched. Raise --max-nodes.
