// Editing: typing, turns and speakers, undo, and the keys and buttons that ask for them.

const MOST_UNDOS = 1000;
const TYPING_PAUSE = 1500; // milliseconds. Typing without a longer pause is undone as one step.

const [undos, redos] = [[], []]; // each step is {paragraphs, caret}
let typing = null; // {place, caret, time}: where and when the last character was typed
let caretBeforeInput = null;
let isComposing = false; // an input method is at work, and the paragraph must not be touched

function present(next, caret) {
  show(next);
  light(spotAt(paragraphs, position));
  if (caret && isEditing) setCaret(caret);
  else if (caret) sections[caret.place].scrollIntoView({ block: "nearest" });
  byId("undo").disabled = !undos.length;
  showSaved();
}

// Makes an edit that can be undone.
function change(next, caret, { before = getCaret() ?? caret, continues = false } = {}) {
  if (!continues) undos.push({ paragraphs, caret: before });
  if (undos.length > MOST_UNDOS) undos.shift();
  redos.length = 0;
  typing = null;
  present(next, caret);
  storeSoon();
}

function travel(from, to, nothing) {
  const state = from.pop();
  if (!state) return say(nothing);
  const place = Math.min(state.caret?.place ?? 0, paragraphs.length - 1);
  to.push({ paragraphs, caret: getCaret() ?? { place, from: 0 } });
  typing = null;
  present(state.paragraphs, state.caret);
  storeSoon();
}

const undo = () => travel(undos, redos, "There is nothing to undo.");
const redo = () => travel(redos, undos, "There is nothing to redo.");

function setEditing(wanted) {
  if (!wanted && document.activeElement.isContentEditable) {
    document.activeElement.blur();
    getSelection().removeAllRanges();
  }
  isEditing = wanted;
  sections.forEach((_, place) => (textBox(place).contentEditable = wanted));
  transcript.classList.toggle("editing", wanted);
  byId("edit").setAttribute("aria-pressed", wanted);
  say(wanted ? "Editing. Ctrl+Enter plays and pauses, Enter splits the turn, and Escape ends." : "");
}

// Starts to edit with a word selected, so that typing replaces it.
function editWord(spot = lit ?? spots(paragraphs).next().value) {
  if (!sections.length) return;
  pause();
  setEditing(true);
  if (spot) moveTo(spot.word.start, spot);
  setCaret({ place: spot?.place ?? 0, from: 0, ...spot?.word });
}

// The browser types, so that spelling checkers and input methods work. The result is read back.
function readTyping({ target }) {
  const [place, caret] = [placeOf(target), getCaret()];
  const text = oneLine(target.textContent);
  if (text === paragraphs[place].text) {
    drawWords(target, paragraphs[place]);
    return present(paragraphs, caret);
  }
  const before = caretBeforeInput ?? caret;
  const continues = typing?.place === place && typing.caret === before?.from && Date.now() - typing.time < TYPING_PAUSE;
  const paragraph = retyped(paragraphs[place], text, caret?.to ?? 0);
  change(paragraphs.with(place, paragraph), caret, { before, continues });
  typing = { place, caret: caret?.to, time: Date.now() };
}

// Puts lines in the place of the selection. Each line end splits the turn.
function insertLines([first, ...others]) {
  const { place, from, to } = getCaret();
  const made = [replaced(paragraphs[place], from, to, first)];
  let caret = from + first.length;
  for (const line of others) {
    const [head, tail] = halves(made.pop(), caret);
    const wasSpaced = line && /^\s/.test(paragraphs[place].text.slice(to));
    const rest = replaced(tail, 0, 0, wasSpaced && !tail.text.startsWith(" ") ? `${line} ` : line);
    made.push(...(head.text ? [head, rest] : [rest]));
    caret = line.length;
  }
  change(paragraphs.toSpliced(place, 1, ...made), { place: place + made.length - 1, from: caret });
}

// Joins a paragraph to the one before it.
function joinAt(place) {
  if (place < 1 || place >= paragraphs.length) return;
  const [first, second] = paragraphs.slice(place - 1, place + 1);
  const isOtherTurn = !first.text && first.speaker !== second.speaker; // an emptied turn just goes
  const whole = isOtherTurn ? second : joined(first, second);
  const next = paragraphs.toSpliced(place - 1, 2, whole);
  if (next[place] && next[place].speaker !== whole.speaker) next[place] = { ...next[place], opensTurn: true };
  change(next, { place: place - 1, from: whole.text.length - second.text.length });
}

transcript.addEventListener("beforeinput", (event) => {
  const { inputType: type } = event;
  if (event.isComposing || !(caretBeforeInput = getCaret())) return;
  const { place, from, to } = caretBeforeInput;
  const lines = (event.dataTransfer?.getData("text/plain") ?? event.data ?? "").split(/[\r\n]+/).map(oneLine);
  if (type === "insertParagraph" || type === "insertLineBreak") insertLines(["", ""]);
  else if (type === "insertFromPaste" || (type === "insertText" && lines.length > 1)) insertLines(lines);
  else if (type === "historyUndo") undo();
  else if (type === "historyRedo") redo();
  else if (/^delete.*Backward$/.test(type) && to === 0) joinAt(place);
  else if (/^delete.*Forward$/.test(type) && from === paragraphs[place].text.length) joinAt(place + 1);
  else if (!/^format|Drag|Drop/.test(type)) return;
  event.preventDefault();
});
transcript.addEventListener("input", (event) => event.isComposing || readTyping(event));
transcript.addEventListener("compositionstart", () => {
  [isComposing, caretBeforeInput] = [true, getCaret()];
});
transcript.addEventListener("compositionend", (event) => {
  isComposing = false;
  readTyping(event);
});
addEventListener("cut", (event) => {
  const caret = getCaret();
  if (!caret || caret.from === caret.to) return;
  event.clipboardData.setData("text/plain", paragraphs[caret.place].text.slice(caret.from, caret.to));
  event.preventDefault();
  insertLines([""]);
});

// While the audio is paused, its position follows the caret.
document.addEventListener("selectionchange", () => {
  const caret = audio.paused && getCaret();
  if (!caret || isComposing) return;
  const { words } = paragraphs[caret.place];
  const index = words.findLastIndex((word) => word.from <= caret.from);
  const spot = { place: caret.place, index, word: words[index] };
  if (spot.word && spot.word !== lit?.word) moveTo(spot.word.start, spot);
});

// Each paragraph is edited by itself, so the arrow keys need help to pass from one to the next.
function crossParagraph(key) {
  const { place, from, to } = getCaret();
  const [back, on] = textBox(place).matches(":dir(rtl)") ? ["ArrowRight", "ArrowLeft"] : ["ArrowLeft", "ArrowRight"];
  if ([back, "ArrowUp"].includes(key) && to === 0 && place > 0) {
    setCaret({ place: place - 1, from: paragraphs[place - 1].text.length });
  } else if ([on, "ArrowDown"].includes(key) && from === paragraphs[place].text.length && sections[place + 1]) {
    setCaret({ place: place + 1, from: 0 });
  } else return false;
  return true;
}

// Opens the dialog for a turn's speaker, with the focus in the field named `field`.
function chooseSpeaker(field, place = getCaret()?.place ?? lit?.place ?? 0) {
  if (!sections.length) return;
  const [dialog, caret, { speaker, text }] = [byId("speakers"), getCaret(), paragraphs[place]];
  const apply = (edit, name, message) => {
    if (!name) return;
    dialog.close();
    change(edit(name), caret ?? { place, from: 0 });
    say(message);
  };
  const give = (name) => apply((to) => given(paragraphs, place, to), name, `The turn is now ${name}’s.`);
  const rename = (name) => apply((to) => renamed(paragraphs, speaker, to), name, `Renamed to ${name} everywhere.`);
  const onSubmit = (input, act) => (input.form.onsubmit = (event) => {
    event.preventDefault();
    act(oneLine(input.value).trim());
  });
  onSubmit(byId("rename-to"), rename);
  onSubmit(byId("give-to"), give);
  const buttons = speakersOf(paragraphs).map((name) =>
    element("button", { type: "button", dir: "auto", onclick: () => give(name) }, name));
  byId("known").replaceChildren(...buttons);
  byId("old-name").textContent = speaker ?? "the unnamed speaker";
  byId("opening").textContent = (paragraphs[turnAround(paragraphs, place)[0]].text || text).slice(0, 40);
  [byId("rename-to").value, byId("give-to").value] = [speaker ?? "", ""];
  pause();
  dialog.showModal();
  byId(field).focus();
  byId(field).select();
}

function spotOf(node) {
  const place = placeOf(node);
  const index = node.matches("button") ? 0 : [...textBox(place).children].indexOf(node);
  const word = paragraphs[place].words[index];
  return word ? { place, index, word } : null;
}

transcript.addEventListener("click", ({ target, detail }) => {
  if (target.closest(".speaker")) return chooseSpeaker("rename-to", placeOf(target));
  const spot = target.matches("button, [data-start]") && spotOf(target);
  if (!spot) return;
  const isWord = !target.matches("button");
  if (isWord && detail === 2 && !isEditing) return editWord(spot);
  if (isWord && !getSelection().isCollapsed) return; // the reader is selecting text
  moveTo(spot.word.start, spot);
  if (!isWord || !isEditing) play();
});

const ACTIONS = {
  play: playOrPause,
  next: nextDoubtful,
  edit: () => (isEditing ? setEditing(false) : editWord()),
  speaker: () => chooseSpeaker("give-to"),
  undo,
  save,
  marks: () => byId("marks").setAttribute("aria-pressed", !transcript.classList.toggle("unmarked")),
  help: () => byId("keys").showModal(),
  discard: () => {
    byId("keys").close();
    if (paragraphs !== original) change(original, null, { before: null });
    say("The text is the page's own again. Undo brings the edits back.");
  },
};
for (const [id, action] of Object.entries(ACTIONS)) byId(id).addEventListener("click", () => action());
// A click on a button leaves the caret in the text.
document.querySelector("footer").addEventListener("mousedown", (event) => {
  if (event.target.matches("button")) event.preventDefault();
});

const KEYS = {
  "Ctrl+Enter": playOrPause,
  "Ctrl+ ": playOrPause,
  "Ctrl+,": () => step(-1),
  "Ctrl+.": () => step(1),
  "Ctrl+d": nextDoubtful,
  "Ctrl+k": ACTIONS.speaker,
  F2: () => chooseSpeaker("rename-to"),
  "Ctrl+z": undo,
  "Ctrl+Shift+z": redo,
  "Ctrl+y": redo,
  "Ctrl+s": save,
  F1: ACTIONS.help,
  Escape: () => setEditing(false),
};
const KEYS_OUTSIDE_TEXT = {
  " ": playOrPause,
  ArrowLeft: () => step(isRightToLeft() ? 1 : -1),
  ArrowRight: () => step(isRightToLeft() ? -1 : 1),
};
const isRightToLeft = () => sections.length > 0 && textBox(lit?.place ?? 0).matches(":dir(rtl)");

// A key's name in the tables above. Letters of other alphabets go by their place on the keyboard.
function keyName({ key, code, ctrlKey, metaKey, shiftKey }) {
  const byPlace = { Comma: ",", Period: "." }[code] ?? code.replace(/^Key/, "");
  const name = /^[ -~]+$/.test(key) ? key : byPlace;
  const isShifted = shiftKey && !",.".includes(name); // some keyboards need Shift for a full stop
  return (ctrlKey || metaKey ? "Ctrl+" : "") + (isShifted ? "Shift+" : "") + (name.length > 1 ? name : name.toLowerCase());
}

addEventListener("keydown", (event) => {
  if (event.isComposing || event.altKey || !event.key || document.querySelector("dialog[open]")) return;
  const [name, { target }] = [keyName(event), event];
  let action = KEYS[name];
  if (target.isContentEditable) {
    if (!action && name.startsWith("Arrow") && crossParagraph(name)) event.preventDefault();
  } else if (name === "Enter" && !target.matches?.("button, select, [type=file]")) action = () => editWord();
  else action ??= KEYS_OUTSIDE_TEXT[name];
  if (!action) return;
  event.preventDefault();
  // After a step, Enter is meant for the word, not for a button that was used earlier.
  if (name.startsWith("Arrow") && target.matches?.("button, select")) target.blur();
  action();
});
// Firefox presses a button when Space is released.
addEventListener("keyup", (event) => {
  if (event.key === " " && !document.querySelector("dialog[open]")) event.preventDefault();
});

// Another tab with the same page has stored an edit.
addEventListener("storage", ({ key }) => {
  if (key !== storageKey) return;
  undos.push({ paragraphs, caret: null });
  present(storedParagraphs(), null);
});

present(storedParagraphs(), null);
light(null);
if (paragraphs !== original) say("Your edits were restored from this browser.");
offerEarlierEdits();
showPosition(0);
byId("hint").hidden = document.querySelector("footer").hidden = false;
transcript.classList.add("live");
tryNextLink();
