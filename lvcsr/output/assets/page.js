"use strict";

const byId = (id) => document.getElementById(id);
const audio = document.querySelector("audio");
const transcript = document.querySelector("main");
const startOf = (word) => Number(word.dataset.start);
const words = [...transcript.querySelectorAll("[data-start]")].sort(
  (a, b) => startOf(a) - startOf(b),
);
const doubtful = [...transcript.querySelectorAll("mark")];
const links = JSON.parse(audio.dataset.links);
const LEAD_IN = 1; // seconds before a doubtful word, which is hard to judge alone

let current = null; // the word that is lit
let lastDoubtful = null; // the one that the button last led to
let wanted = null; // where to play from, once there is audio

function tryNextLink() {
  if (links.length) audio.src = links.shift();
  else byId("missing").hidden = false;
}

function useFile(file) {
  if (!file) return;
  links.length = 0;
  audio.src = URL.createObjectURL(file);
}

function playFrom(seconds) {
  wanted = audio.readyState && !audio.error ? null : seconds;
  if (wanted !== null) return;
  audio.currentTime = seconds;
  audio.play().catch(() => {}); // a pause may overtake it
}

function light(word) {
  current?.classList.remove("now");
  current = word;
  current?.classList.add("now");
}

function wordAt(seconds) {
  let [low, high] = [0, words.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (startOf(words[middle]) <= seconds + 0.005) low = middle + 1;
    else high = middle;
  }
  const word = words[low - 1];
  return word && seconds < Number(word.dataset.end) + 0.5 ? word : null;
}

function isInView(word) {
  const { top, bottom } = word.getBoundingClientRect();
  return bottom > 0 && top < innerHeight;
}

// The page follows the audio, but not once the reader has scrolled away.
function follow() {
  const word = wordAt(audio.currentTime);
  if (!word || word === current) return;
  if (current && isInView(current)) word.scrollIntoView({ block: "nearest" });
  light(word);
}

let frame = 0;
function followEachFrame() {
  cancelAnimationFrame(frame);
  follow();
  if (!audio.paused) frame = requestAnimationFrame(followEachFrame);
}

audio.addEventListener("error", tryNextLink);
audio.addEventListener("loadedmetadata", () => {
  byId("missing").hidden = true;
  if (wanted !== null) playFrom(wanted);
});
audio.addEventListener("play", followEachFrame);
audio.addEventListener("seeked", follow);

transcript.addEventListener("click", ({ target }) => {
  const word = target.matches("button")
    ? target.parentNode.querySelector("[data-start]")
    : target.closest("[data-start]");
  const isSelecting = word === target && !getSelection().isCollapsed;
  if (!word || isSelecting) return;
  lastDoubtful = null;
  light(word);
  playFrom(startOf(word));
});

byId("next").addEventListener("click", () => {
  const from = lastDoubtful ?? current;
  const follows = (word) => from.compareDocumentPosition(word) & Node.DOCUMENT_POSITION_FOLLOWING;
  lastDoubtful = (from && doubtful.find(follows)) ?? doubtful[0];
  light(lastDoubtful);
  lastDoubtful.scrollIntoView({ block: "center" });
  playFrom(Math.max(0, startOf(lastDoubtful) - LEAD_IN));
});
byId("marks").addEventListener("change", ({ target }) => {
  transcript.classList.toggle("unmarked", !target.checked);
});
byId("file").addEventListener("change", ({ target }) => useFile(target.files[0]));

addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => {
  event.preventDefault();
  useFile(event.dataTransfer.files[0]);
});
addEventListener("keydown", (event) => {
  if (event.key !== " " || event.target !== document.body || !audio.readyState) return;
  event.preventDefault();
  if (audio.paused) playFrom(audio.currentTime);
  else audio.pause();
});

byId("next").disabled = !doubtful.length;
byId("hint").hidden = document.querySelector("footer").hidden = false;
tryNextLink();
