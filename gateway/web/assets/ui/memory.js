// What the browser keeps for the page. Where storage is forbidden, nothing is kept and the page still works.

/** Gateways under different paths of one proxy share an origin. @param {string} name */
const keyOf = (name) => `catchment:${location.pathname}:${name}`;

/** @param {string} name */
export function recall(name) {
  try {
    return sessionStorage.getItem(keyOf(name)) ?? localStorage.getItem(keyOf(name));
  } catch {
    return null;
  }
}

/**
 * @param {string} name
 * @param {string | null} value
 * @param {boolean} lasting Whether it outlives the tab.
 */
export function remember(name, value, lasting = true) {
  try {
    for (const storage of [sessionStorage, localStorage]) storage.removeItem(keyOf(name));
    if (value !== null) (lasting ? localStorage : sessionStorage).setItem(keyOf(name), value);
  } catch {
    // The value then lasts until the page is loaded again.
  }
}
