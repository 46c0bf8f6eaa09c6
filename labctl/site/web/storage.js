// Settings that outlast a reload. Sites under different paths of one server keep theirs apart.

export const PREFIX = `label-lab:${new URL(".", location.href).pathname}:`;

/**
 * @template T
 * @param {string} key
 * @param {T} otherwise
 * @returns {T}
 */
export function recall(key, otherwise) {
  try {
    return JSON.parse(localStorage.getItem(PREFIX + key) ?? "null") ?? otherwise;
  } catch {
    return otherwise;
  }
}

/**
 * Returns whether it was kept. A browser may refuse, or be full.
 * @param {string} key
 * @param {unknown} value
 */
export function remember(key, value) {
  try {
    localStorage.setItem(PREFIX + key, JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}

/** @param {string} key */
export const forget = (key) => recall(key, null) && localStorage.removeItem(PREFIX + key);

/**
 * The rest of each key that begins so.
 * @param {string} start
 */
export function remembered(start) {
  try {
    const keys = Object.keys(localStorage).filter((key) => key.startsWith(PREFIX + start));
    return keys.map((key) => key.slice(PREFIX.length + start.length));
  } catch {
    return [];
  }
}
