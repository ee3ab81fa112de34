// Edits are kept in the browser's storage as they are made, and saved as a file on request.

const STORE_DELAY = 300; // milliseconds, so that a burst of typing is stored once
const KEY_PREFIX = "lvcsr-edits-1:";
const storageKey = KEY_PREFIX + settings.digest;
const originalPlaces = new Map(original.map(({ words }, place) => [words, place]));

let saved = original; // the paragraphs that the last file holds
let pendingStore = null;
let isStored = true;

function editsFile(listed) {
  const kept = listed.filter(({ text }) => text.trim());
  const content = {
    ...settings.file,
    paragraphs: kept.map(({ speaker, start, end, text }) => ({ speaker, start, end, text: text.trim() })),
  };
  return `${JSON.stringify(content, null, 1)}\n`;
}

function download(listed) {
  const name = `${settings.file.id.replace(/[\\/:*?"<>|\p{Cc}]/gu, "_").slice(0, 100)}.edits.json`;
  const href = URL.createObjectURL(new Blob([editsFile(listed)], { type: "application/json" }));
  element("a", { href, download: name }).click();
  say(`Saved as ${name}. Give that file to: lvcsr revise RUN FILE`);
}

function save() {
  download(paragraphs);
  saved = paragraphs;
  store();
}

// A browser stores about 5 MB, so words that are as the page has them are stored as one number.
const packed = (paragraph) => ({
  ...paragraph,
  words: originalPlaces.get(paragraph.words) ??
    paragraph.words.map(({ from, to, start, end, percent, edited }) => [from, to, start, end, percent, +edited]),
});
const unpacked = (paragraph) => ({
  ...paragraph,
  words: Array.isArray(paragraph.words)
    ? paragraph.words.map(([from, to, start, end, percent, edited]) => ({ from, to, start, end, percent, edited: !!edited }))
    : original[paragraph.words].words,
});

function showSaved() {
  byId("save").classList.toggle("unsaved", paragraphs !== saved);
  byId("save").title = paragraphs === saved ? "Ctrl+S" : "Ctrl+S. There are edits that no file holds yet.";
}

function store() {
  clearTimeout(pendingStore);
  pendingStore = null;
  const entry = { path: location.pathname, id: settings.file.id, isSaved: paragraphs === saved };
  try {
    if (paragraphs === original) localStorage.removeItem(storageKey);
    else localStorage.setItem(storageKey, JSON.stringify({ ...entry, paragraphs: paragraphs.map(packed) }));
    isStored = true;
  } catch {
    isStored = false;
  }
  byId("unstored").hidden = isStored;
  showSaved();
}

function storeSoon() {
  pendingStore ??= setTimeout(store, STORE_DELAY);
  showSaved();
}

function readEntry(key) {
  try {
    const entry = JSON.parse(localStorage.getItem(key));
    return Array.isArray(entry?.paragraphs) ? entry : null;
  } catch {
    return null; // the browser allows no storage, or the entry is damaged
  }
}

function storedParagraphs() {
  const entry = readEntry(storageKey);
  const found = entry?.paragraphs.map(unpacked) ?? original;
  saved = entry?.isSaved ? found : original;
  return found;
}

// `lvcsr revise` and a new run write this page again. Edits to its earlier text no longer fit it,
// but those that were never saved must not vanish.
function offerEarlierEdits() {
  let keys = [];
  try {
    keys = Object.keys(localStorage).filter((key) => key.startsWith(KEY_PREFIX) && key !== storageKey);
  } catch {
    return; // the browser allows no storage
  }
  byId("earlier").hidden = true;
  for (const key of keys) {
    const entry = readEntry(key);
    if (entry?.path !== location.pathname || entry.id !== settings.file.id) continue;
    const forget = () => {
      localStorage.removeItem(key);
      offerEarlierEdits();
    };
    if (entry.isSaved) return forget();
    byId("earlier").hidden = false;
    byId("forget-earlier").onclick = forget;
    byId("save-earlier").onclick = () => download(entry.paragraphs);
  }
}

addEventListener("pagehide", () => pendingStore && store());
addEventListener("beforeunload", (event) => {
  if (pendingStore) store();
  if (!isStored && paragraphs !== saved) event.preventDefault();
});
