// Loads Pyodide and label-lab, and passes messages between the page and tab/service.py.

/** @import { Manifest } from "./types.js" */
/** @import { PyodideAPI } from "pyodide" */

const HOME = "/label-lab";
const FOLDER = "/lab";
const TICK_MS = 30;
const START = `
import os, sys
from pathlib import Path
from pyodide.ffi import can_run_sync, run_sync

# Python must not look for modules in the student's folder.
sys.path[:] = ["${HOME}", "/packages.zip", *filter(None, sys.path)]
os.environ.update(LABCTL_LESSONS="${HOME}/own-lessons", COLUMNS="96")
from labctl.cli.main import main
from labctl.site.tab.service import Service

suspend = (lambda seconds: run_sync(nap(seconds))) if can_run_sync() else None
Service(main, send, suspend, Path("${FOLDER}"))
`;

/** @type {(text: string, share?: number | null) => void} */
const progress = (text, share = null) => postMessage({ kind: "loading", value: { text, share } });

/**
 * Pyodide would fetch its own files, but shows no progress, and hangs if a server sends its
 * WebAssembly with another media type.
 * @param {Manifest["sizes"]} sizes
 */
async function download(sizes) {
  const total = Object.values(sizes).reduce((sum, size) => sum + size);
  let done = 0;
  /** @type {(entry: [string, number]) => Promise<[string, Uint8Array<ArrayBuffer>]>} */
  const one = async ([path, size]) => {
    const response = await fetch(`../${path}`);
    if (!response.ok || !response.body) throw Error(`${path}: error ${response.status}.`);
    const reader = response.body.getReader();
    const parts = [];
    for (let part; !(part = await reader.read()).done;) {
      parts.push(part.value);
      done += part.value.length;
      progress(
        `Fetching Python: ${(done / 1e6).toFixed(0)} of ${(total / 1e6).toFixed(0)} MB`,
        done / total,
      );
    }
    const data = new Uint8Array(await new Blob(parts).arrayBuffer());
    if (data.length !== size) throw Error(`${path} is damaged on the server.`);
    return [path.split("/")[1], data];
  };
  return Object.fromEntries(await Promise.all(Object.entries(sizes).map(one)));
}

/** @param {Manifest} manifest */
async function loadPython({ python, sizes }) {
  const indexURL = new URL(`../${python}/`, location.href).href;
  const [files, { loadPyodide }, module] = await Promise.all([
    download(sizes),
    import(`${indexURL}pyodide.js`),
    import(`${indexURL}pyodide.asm.js`),
  ]);
  const fromServer = fetch;
  self.fetch = async (url) => {
    const data = files[String(url).replace(indexURL, "")];
    if (!data) return fromServer(url);
    return new Response(data, { headers: { "Content-Type": "application/wasm" } });
  };
  progress("Starting Python");
  /** @type {PyodideAPI} */
  const pyodide = await loadPyodide({ indexURL, createPyodideModule: module.default });
  self.fetch = fromServer;
  progress("Loading the simulator");
  for (const name of ["compiled.zip", "labctl.zip"]) {
    pyodide.unpackArchive(files[name], "zip", { extractDir: HOME });
  }
  pyodide.FS.writeFile("/packages.zip", files["packages.zip"]);
  return pyodide;
}

/**
 * Python's messages only name a file, whose bytes so need no room in its memory.
 * @param {PyodideAPI} pyodide
 * @param {{ kind?: string, file?: string, value: { written: { name: string }[] } }} message
 */
function post({ FS }, message) {
  /** @type {Transferable[]} */
  const transfer = [];
  /** @param {string} path */
  const read = (path) => {
    const data = FS.readFile(path);
    transfer.push(data.buffer);
    return data;
  };
  if (message.file) Object.assign(message, { value: read(message.file) });
  for (const file of message.kind === "files" ? message.value.written : []) {
    Object.assign(file, { data: read(`${FOLDER}/${file.name}`) });
  }
  postMessage(message, { transfer });
}

/**
 * Returns the function that answers a request.
 * @param {Manifest} manifest
 */
async function start(manifest) {
  const pyodide = await loadPython(manifest);
  /** @param {number} seconds */
  const nap = (seconds) => new Promise((wake) => setTimeout(wake, 1000 * seconds));
  pyodide.globals.set("nap", nap);
  pyodide.globals.set("send", (/** @type {string} */ text) => post(pyodide, JSON.parse(text)));
  const service = await pyodide.runPythonAsync(START);
  const handle = service.handle.copy();
  const tick = () => setTimeout(tick, service.tick() ? 0 : TICK_MS);
  tick();

  /** @param {{ id: number, method: string, arguments: { data?: Uint8Array } }} request */
  return async ({ id, method, arguments: { data, ...given } }) => {
    if (method === "load") return postMessage({ id });
    const source = data && `/tmp/sent-${id}`;
    if (source) pyodide.FS.writeFile(source, data, { canOwn: true });
    const text = JSON.stringify({ id, method, arguments: { ...given, source } });
    // Only a call that is made so can be suspended, which lets other requests in meanwhile.
    if ("Suspending" in WebAssembly) await handle.callPromising(text);
    else handle(text);
  };
}

/** @type {ReturnType<typeof start> | undefined} */
let started;

// The first request holds the manifest. Any that come while Python starts wait for it.
onmessage = async ({ data: request }) => {
  try {
    const answer = await (started ??= start(request.arguments));
    await answer(request);
  } catch (error) {
    postMessage({ id: request.id, error: Object(error).message ?? "that file cannot be used." });
  }
};
