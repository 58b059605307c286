// Numbers, times and names, as people read them.

/** @import { Interest, Station } from "../api/types.js" */

export const [SECOND, MINUTE, HOUR, DAY] = [1000, 60_000, 3_600_000, 86_400_000];
const DAYS_PER_YEAR = 365.25;
export const NONE = "–";

/** SenML's units that are not written as they are named. */
const UNITS = new Map([
  ["Cel", "°C"],
  ["%RH", "% RH"],
  ["/100", "%"],
]);
const DURATION_UNITS = new Map([
  ["ms", 1],
  ["s", SECOND],
  ["m", MINUTE],
  ["h", HOUR],
  ["d", DAY],
]);
const LARGE = new Intl.NumberFormat(undefined, { maximumFractionDigits: 2 });
const TENTHS = new Intl.NumberFormat(undefined, { minimumFractionDigits: 1, maximumFractionDigits: 1 });
const SMALL = new Intl.NumberFormat(undefined, { maximumSignificantDigits: 3 });

/** @param {string | null | undefined} unit */
export const unitSymbol = (unit) => UNITS.get(unit ?? "") ?? unit ?? "";

/** @param {number | null | undefined} value */
export const number = (value) => (value == null ? NONE : (Math.abs(value) < 1 ? SMALL : LARGE).format(value));

/**
 * @param {number} value
 * @param {string | null | undefined} unit
 */
export const quantity = (value, unit) => `${number(value)} ${unitSymbol(unit)}`.trim();

/** Rounds down, so that 100% means all. @param {number | null | undefined} ratio */
export const percent = (ratio) => (ratio == null ? NONE : `${number(Math.floor(ratio * 1000 + 1e-6) / 10)}%`);

/**
 * @param {number} count
 * @param {string} noun
 */
export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

/** @param {number} ms */
export function span(ms) {
  if (ms < 2 * MINUTE) return `${Math.max(0, Math.round(ms / SECOND))} s`;
  if (ms < 2 * HOUR) return `${Math.round(ms / MINUTE)} min`;
  return ms < 2 * DAY ? `${Math.round(ms / HOUR)} h` : `${Math.round(ms / DAY)} days`;
}

/** How long a battery lasts. @param {number | null | undefined} days */
export function lifetime(days) {
  if (days == null) return NONE;
  return days < DAYS_PER_YEAR ? counted(Math.floor(days), "day") : `${TENTHS.format(days / DAYS_PER_YEAR)} years`;
}

/** @param {number | null | undefined} microamperes */
export function current(microamperes) {
  if (microamperes == null) return NONE;
  return microamperes < 1000 ? `${TENTHS.format(microamperes)} µA` : `${TENTHS.format(microamperes / 1000)} mA`;
}

/**
 * @param {string | null | undefined} time
 * @param {number} now
 */
export function ago(time, now) {
  if (!time) return NONE;
  return now - Date.parse(time) < SECOND ? "just now" : `${span(now - Date.parse(time))} ago`;
}

/** @param {string | number | null | undefined} time */
export const moment = (time) =>
  time ? new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "medium" }) : NONE;

/** Reads a duration as the API prints it, such as `1h30m`. @param {string} text */
export const durationMs = (text) =>
  [...text.matchAll(/([\d.]+)(ms|[smhd])/g)].reduce((ms, [, n, unit]) => ms + +n * (DURATION_UNITS.get(unit) ?? 0), 0);

/** @param {string} text */
export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** @param {Station} station */
export const stationName = (station) => station.name ?? `${sentence(station.role)} ${station.id}`;

/** @param {Interest} interest */
export const interestName = (interest) => interest.name ?? `${interest.attribute} every ${interest.interval}`;
