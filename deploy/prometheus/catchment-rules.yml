groups:
  - name: catchment-gateway
    rules:
      - alert: CatchmentGatewayDown
        expr: up{job=~"catchment.*"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped"
          description: The gateway is stopped, out of reach, or refuses the token. Prometheus's page of targets says which.

      - alert: CatchmentRadioDown
        expr: catchment_radio_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The radio {{ $labels.radio }} of {{ $labels.instance }} is down"
          description: Nodes keep their readings until their queues are full. /api/v1/radios gives the reason.

      - alert: CatchmentDatabaseDown
        expr: catchment_database_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The database of {{ $labels.instance }} is down"
          description: Readings wait in the journal. /readyz gives the reason.

      - alert: CatchmentNotAcknowledging
        expr: catchment_accepting == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has no room for readings"
          description: The journal or the disk is full or failing, so readings wait in the nodes. /readyz gives the reason.

      - alert: CatchmentDiskLow
        expr: catchment_disk_low == 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "The disk of {{ $labels.instance }} is filling up"
          description: It is nearly full, or will be within two weeks. /api/v1/status gives the days that are left.

      - alert: CatchmentStoreRecovered
        expr: catchment_store_recoveries > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} found a loss in its data folder"
          description: /api/v1/status says what was put back and what to check. A restart ends this alert.

      # A healthy journal always holds a few readings, but none for a minute. One that drains needs nobody.
      - alert: CatchmentBacklogGrowing
        expr: deriv(catchment_journal_readings[10m]) > 0 and catchment_journal_oldest_age_seconds > 60
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The backlog of {{ $labels.instance }} is growing"
          description: The database is down, or takes readings more slowly than they come. They are safe until the journal is full.

      - alert: CatchmentClockWrong
        expr: catchment_clock_right == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "A clock of {{ $labels.instance }} is wrong"
          description: Its clock is not set, went back, or differs from the database server's. /api/v1/status gives the remedy.

      # Both gauges stay at 1 for an hour after the last report that showed the fault.
      - alert: CatchmentReportsSetAside
        expr: catchment_set_aside_rising == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} sets reports aside: {{ $labels.cause }}"
          description: They are kept, but are not among the readings. /api/v1/status gives the remedy.

      - alert: CatchmentTooManyNodes
        expr: catchment_node_limit_reached == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} hears nodes beyond its limit"
          description: Their readings are stored, but the nodes are not listed or watched. Raise --max-nodes.

      - alert: CatchmentBrokerDown
        expr: catchment_mqtt_up == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The MQTT broker of {{ $labels.instance }} is down"
          description: Readings are published when it is back. /api/v1/mqtt gives the reason.

  # All gateways of a network report the same nodes and interests, so these alerts are by network.
  - name: catchment-field
    rules:
      # Each node has its own limit, as in the API. A gateway of version 0.1.0 gives none, and goes by 900 s.
      # A network with no radio up has one alert, not one for each node.
      - alert: CatchmentNodeSilent
        expr: |
          time() - max by (network, node) (
            catchment_node_last_seen_timestamp_seconds * on (job, instance) group_left (network) catchment_info
          ) > max by (network, node) (
            (catchment_node_silent_after_seconds or catchment_node_last_seen_timestamp_seconds * 0 + 900)
            * on (job, instance) group_left (network) catchment_info
          )
          and on (network) (catchment_radio_up == 1) * on (job, instance) group_left (network) catchment_info
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Node {{ $labels.node }} of {{ $labels.network }} is silent"
          description: "It was last heard {{ $value | humanizeDuration }} ago. Check its power, and the relays on its route."

      - alert: CatchmentBatteryLow
        expr: |
          min by (network, node) (
            catchment_node_battery_ratio * on (job, instance) group_left (network) catchment_info
          ) < 0.2
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Node {{ $labels.node }} of {{ $labels.network }} is low on battery"
          description: "{{ $value | humanizePercentage }} is left."

      # A node's current is high for a while after it has searched for a parent, so this waits for several statuses.
      - alert: CatchmentBatteryEndsSoon
        expr: |
          min by (network, node) (
            catchment_node_battery_left_seconds * on (job, instance) group_left (network) catchment_info
          ) < 30 * 86400
        for: 6h
        labels: {severity: warning}
        annotations:
          summary: "The battery of node {{ $labels.node }} of {{ $labels.network }} ends within a month"
          description: "At its present current, {{ $value | humanizeDuration }} are left."

      - alert: CatchmentNodeStranded
        expr: max by (network, node) (catchment_node_stranded * on (job, instance) group_left (network) catchment_info)
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Node {{ $labels.node }} of {{ $labels.network }} needs a relay that is awake"
          description: It cannot use a parent that sleeps. /api/v1/status gives the remedy.

      # Over the last hour, since the ratio of an interest's whole life is slow to fall and slow to recover.
      - alert: CatchmentDeliveryLow
        expr: |
          max by (network, interest) (
            delta(catchment_interest_received_readings[1h]) / (delta(catchment_interest_expected_readings[1h]) > 0)
            * on (job, instance) group_left (network) catchment_info
          ) < 0.9
          and on (network, interest) catchment_interest_expected_readings * on (job, instance) group_left (network) catchment_info
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Interest {{ $labels.interest }} of {{ $labels.network }} is missing readings"
          description: "{{ $value | humanizePercentage }} of the last hour's have come. Look for silent nodes and weak links."
