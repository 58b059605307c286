// What the API sends, as far as the page reads it. docs/reference/api.md describes each member.

/** @typedef {{x: number, y: number}} Point */
/** @typedef {{x_min: number, y_min: number, x_max: number, y_max: number}} Region */

/**
 * A node or a sink. A sink has only the members that are not optional.
 * @typedef {object} Station
 * @property {number} id
 * @property {"node" | "sink"} role
 * @property {string | null} name
 * @property {Point | null} position
 * @property {number | null} sink
 * @property {number | null} parent
 * @property {number | null} hops
 * @property {"online" | "silent"} [state]
 * @property {Point | null} [reported_position]
 * @property {string[]} [attributes]
 * @property {string[]} [failing_attributes]
 * @property {string} [first_seen]
 * @property {string} [last_seen]
 * @property {string | null} [last_status]
 * @property {number | null} [battery]
 * @property {number | null} [link_quality]
 * @property {number | null} [uptime_s]
 * @property {number | null} [queued]
 * @property {number | null} [dropped]
 * @property {string | null} [version]
 * @property {boolean | null} [sleeps]
 * @property {number | null} [listen_period_s]
 * @property {number} [status_period_s]
 * @property {number | null} [current_ua]
 * @property {number | null} [battery_days]
 */

/** @typedef {{from: number, to: number, quality: number | null, parent: boolean}} Link */
/** @typedef {{interest: number, edges: {from: number, to: number, share: number}[]}} Structure */
/** @typedef {{nodes: Station[], links: Link[], structures: Structure[]}} Topology */

/**
 * @typedef {object} Interest
 * @property {number} id
 * @property {"active" | "expired" | "withdrawn"} state
 * @property {string | null} name
 * @property {string} attribute
 * @property {string | null} unit
 * @property {string} interval
 * @property {string} max_delay
 * @property {string | null} duration
 * @property {Region | null} region
 * @property {number[] | null} nodes
 * @property {{min: number | null, max: number | null} | null} values
 * @property {string} routing
 * @property {string | null} aggregate
 * @property {string} start
 * @property {string | null} end
 * @property {number | null} nodes_matching
 * @property {number | null} nodes_answering
 * @property {number | null} readings_expected
 * @property {number | null} readings_received
 * @property {number | null} delivery_ratio
 * @property {string | null} last_reading
 */

/**
 * @typedef {object} Estimate
 * @property {number} nodes_matching
 * @property {number} channel_share
 * @property {number} load
 * @property {number | null} bottleneck
 * @property {number | null} serial_load
 * @property {{node: number, days_before: number, days_after: number} | null} first_battery
 * @property {number | null} sleepers_answer_within_s
 */

/** @typedef {Interest & {estimate: Estimate | null, warnings: string[]}} Costed */

/**
 * @typedef {object} Reading
 * @property {string} time
 * @property {number} interest
 * @property {number | null} node
 * @property {string} attribute
 * @property {number} value
 * @property {string | null} unit
 */

/** @typedef {{time: string, node: number | null, unit: string | null, min: number, mean: number, max: number, count: number}} Bucket */

/**
 * @typedef {object} Radio
 * @property {string} url
 * @property {number} id
 * @property {"up" | "down"} state
 * @property {string | null} reason
 * @property {string} since
 * @property {string | null} firmware
 * @property {number} channel
 * @property {string} pan_id
 * @property {Record<string, number>} counters
 */

/**
 * @typedef {object} Broker
 * @property {"up" | "down" | "off"} state
 * @property {string | null} url
 * @property {string | null} reason
 * @property {number | null} published
 * @property {number | null} backlog
 */

/**
 * @typedef {object} Status
 * @property {string} version
 * @property {string} network
 * @property {string} time
 * @property {{state: "up" | "down", reason: string | null}} database
 * @property {{state: "up" | "down", reason: string | null}} intake
 * @property {{state: "right" | "wrong", reason: string | null, source: string, offset_s: number}} clock
 * @property {{readings: number, bytes: number, oldest: string | null}} backlog
 * @property {{room_bytes: number, days_left: number | null, warning: string | null} | null} disk
 * @property {string[]} [recoveries]
 * @property {{rising: {cause: string, reports: number, reason: string}[]}} set_aside
 * @property {{max_nodes: number, reason: string | null}} node_limit
 * @property {{node: number, sleeper: number, reason: string}[] | null} stranded
 * @property {number} readings_stored
 * @property {{killed: number[]} | null} demo
 */

export {};
