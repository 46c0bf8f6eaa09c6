// Where the browser keeps the files of one lesson or lab, apart for each student's id.

import { forget, PREFIX, recall, remembered } from "./storage.js";

/** @import { Kept } from "./types.js" */

const FILES = "files";

/** @param {string} text */
export const fromText = (text) => ({ data: new TextEncoder().encode(text), text });

/**
 * The name if it is free, or else the first free one of name-1.suffix, name-2.suffix and so on.
 * @param {string} name
 * @param {Map<string, unknown>} taken
 */
export function unused(name, taken) {
  let free = name;
  for (let n = 1; taken.has(free); n++) free = name.replace(/(\.[^./]*)?$/, `-${n}$1`);
  return free;
}

/**
 * @template T
 * @param {IDBRequest<T>} request
 * @returns {Promise<T>}
 */
const answerTo = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

async function openDatabase() {
  const request = indexedDB.open(PREFIX);
  request.onupgradeneeded = () => request.result.createObjectStore(FILES);
  return answerTo(request);
}

/** @type {(...start: string[]) => IDBKeyRange} */
const keysFrom = (...start) => IDBKeyRange.bound(start, [...start, []]);

// Each file is a record of IndexedDB, whose key is the choice, the id and the file's name. The
// first release kept a folder's texts as one value of localStorage, and `read` moves those over.
export class Shelf {
  // Null if the browser lets the site keep nothing.
  #database = openDatabase().catch(() => null);
  #choice;

  /** @param {string} choice */
  constructor(choice) {
    this.#choice = choice;
  }

  async #files() {
    return (await this.#database)?.transaction(FILES).objectStore(FILES);
  }

  /** @param {string} id */
  async read(id) {
    const [store, range] = [await this.#files(), keysFrom(this.#choice, id)];
    const [keys, values] = store
      ? await Promise.all([answerTo(store.getAllKeys(range)), answerTo(store.getAll(range))])
      : [[], []];
    /** @type {Map<string, Kept>} */
    const files = new Map(keys.map((key, n) => [/** @type {string[]} */ (key)[2], values[n]]));
    const older = `work:${this.#choice}:${id}`;
    const moves = Object.entries(recall(older, {})).map(([name, text]) => {
      if (files.get(name)?.text === text) return true;
      const [free, file] = [unused(name, files), fromText(text)];
      files.set(free, file);
      return this.write(id, free, file);
    });
    if ((await Promise.all(moves)).every(Boolean)) forget(older);
    return files;
  }

  /**
   * The id and the name of every file.
   * @returns {Promise<string[][]>}
   */
  async list() {
    const [store, older] = [await this.#files(), `work:${this.#choice}:`];
    const keys = store ? await answerTo(store.getAllKeys(keysFrom(this.#choice))) : [];
    return [
      ...keys.map((key) => /** @type {string[]} */ (key).slice(1)),
      ...remembered(older).flatMap((id) =>
        Object.keys(recall(older + id, {})).map((name) => [id, name]),
      ),
    ];
  }

  /**
   * Resolves with whether it was kept. A browser may refuse, or be full.
   * @param {string} id
   * @param {string} name
   * @param {Kept | null} file Null removes it.
   * @returns {Promise<boolean>}
   */
  async write(id, name, file) {
    try {
      const change = (await this.#database)?.transaction(FILES, "readwrite");
      if (!change) return !file;
      if (file) change.objectStore(FILES).put(file, [this.#choice, id, name]);
      else change.objectStore(FILES).delete([this.#choice, id, name]);
      // Otherwise it would wait for this page, which may be closing.
      change.commit();
      return await new Promise((resolve) => {
        change.oncomplete = () => resolve(true);
        change.onabort = () => resolve(false);
      });
    } catch {
      return false;
    }
  }
}
