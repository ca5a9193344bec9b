// Keeps unsaved work in IndexedDB, so that it survives a reload or a crash. Each tab has its own record. Once a tab has
// closed, the next tab to open the same map inherits its record.

import { url } from "../common/api.js";
import { toast } from "../common/toast.js";
import { randomName } from "./random.js";

/** @import { MapDoc } from "./model/types.js" */
/** @import { Editor, Origin } from "./state.js" */

/** @typedef {{key: string[], time: number, map: MapDoc, origin: Origin}} Backup */

const STORE = "drafts";

/** Turns an IndexedDB request into a promise. @type {<T>(request: IDBRequest<T>) => Promise<T>} */
const resultOf = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

/** Opens the database and reads the name that this tab had before a reload. Returns null if storage is not allowed. */
async function open() {
  try {
    const opening = indexedDB.open(`raincast ${url("")}`, 1);
    opening.onupgradeneeded = () => opening.result.createObjectStore(STORE, { keyPath: "key" });
    return { db: await resultOf(opening), previousTab: sessionStorage.getItem("raincast tab") };
  } catch {
    return null;
  }
}

const storage = await open();
const tab = randomName();
if (storage) sessionStorage.setItem("raincast tab", tab);
// The tab holds this lock until it closes, which tells other tabs that its backup is in use. Browsers offer no locks
// over plain HTTP, so there a second tab inherits the first one's work.
navigator.locks?.request(tab, () => new Promise(() => {}));

const records = (/** @type {IDBTransactionMode} */ mode) => storage?.db.transaction(STORE, mode).objectStore(STORE);

/**
 * Finds this tab's backup of a map from before a reload, or else the newest backup that no open tab owns.
 * @param {string} id
 */
export async function findBackup(id) {
  const held = (await navigator.locks?.query())?.held?.map(({ name }) => name) ?? [];
  const store = records("readonly");
  /** @type {Backup[]} */
  const all = store ? await resultOf(store.getAll(IDBKeyRange.bound([id], [id, []]))) : [];
  const orphans = all.filter(({ key }) => !held.includes(key[1])).sort((a, b) => b.time - a.time);
  return all.find(({ key }) => key[1] === storage?.previousTab) ?? orphans[0];
}

/**
 * Writes a backup after each change from now on. The first one replaces `inherited`.
 * @type {(editor: Editor, inherited?: Backup) => void}
 */
export function keepBackup(editor, inherited) {
  let key = inherited?.key;
  let timer = 0;
  let writeMs = 0;
  let warned = false;
  const warn = () => {
    if (!warned && editor.dirty) toast("This browser cannot keep a draft, so save often.", "warn");
    warned ||= editor.dirty;
  };
  const write = () => {
    clearTimeout(timer);
    timer = 0;
    const store = records("readwrite");
    if (!store) return warn();
    const started = performance.now();
    if (key) store.delete(key);
    key = [editor.origin.id, tab];
    if (editor.dirty) store.put({ key, time: Date.now(), map: editor.map, origin: { ...editor.origin, map: null } });
    store.transaction.onabort = warn;
    store.transaction.commit();
    writeMs = performance.now() - started;
  };
  editor.on(["origin"], write);
  // Writing a large map blocks the page, so the longer the last write took, the longer a pause this waits for.
  editor.on(["map"], () => {
    clearTimeout(timer);
    timer = setTimeout(write, Math.min(1000, 50 + 30 * writeMs));
  });
  for (const name of ["beforeunload", "pagehide", "visibilitychange"])
    window.addEventListener(name, () => timer && write());
  write();
}
