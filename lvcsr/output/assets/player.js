// The audio, and the position in it, which the lit word shows.

const LEAD = 1; // seconds on each side of a doubtful word, which is hard to judge alone
const audio = document.querySelector("audio");
const links = [...settings.links];
const lastEnd = original.reduce((latest, { end }) => Math.max(latest, end), 0);

let position = 0; // in seconds; it also moves when there is no audio
let lit = null; // the spot of the word at the position
let excerptEnd = null; // while a single word is played, the time at which to stop
let waiting = null; // what to play once there is audio
let ownSeek = NaN; // the time that this script last gave the player
let watching = 0;

const hasAudio = () => audio.readyState > 0 && !audio.error;

function light(spot) {
  transcript.querySelector(".now")?.classList.remove("now");
  lit = spot;
  if (spot) wordNode(spot)?.classList.add("now");
}

function showPosition(seconds) {
  position = byId("seek").value = seconds;
  byId("seek").setAttribute("aria-valuetext", clock(seconds));
  byId("time").textContent = `${clock(seconds)} / ${clock(Number(byId("seek").max))}`;
}

function seekAudio(seconds) {
  if (!hasAudio()) return;
  audio.currentTime = seconds;
  ownSeek = audio.currentTime;
}

// Goes to a time, and brings its word into view.
function moveTo(seconds, spot = spotAt(paragraphs, seconds)) {
  if (excerptEnd !== null) audio.pause();
  excerptEnd = null;
  showPosition(seconds);
  seekAudio(seconds);
  light(spot);
  (spot ? wordNode(spot) : sections[0])?.scrollIntoView({ block: "nearest" });
}

function play(from = position, until = null) {
  waiting = hasAudio() ? null : [from, until];
  if (waiting) return;
  excerptEnd = until;
  seekAudio(from);
  audio.play().catch(() => {}); // a pause may overtake it
}

function pause() {
  audio.pause();
  if (excerptEnd !== null) seekAudio(position);
  excerptEnd = waiting = null;
}

function playOrPause() {
  if (!audio.paused) pause();
  else if (audio.ended) play(0);
  else play();
}

// Plays one word, which stays lit, so that Enter then edits it.
function playWord(spot, margin) {
  moveTo(spot.word.start, spot);
  if (isEditing && getCaret()) setCaret({ place: spot.place, ...spot.word });
  play(Math.max(0, spot.word.start - margin), spot.word.end + margin);
}

function step(direction) {
  const spot = lit ? stepped(paragraphs, lit, direction) ?? lit : spots(paragraphs).next().value;
  if (spot) playWord(spot, 0.02);
}

function nextDoubtful() {
  const doubtful = [...spots(paragraphs)].filter(({ word }) => word.percent !== null);
  const follows = ({ place, index }) => place > lit.place || (place === lit.place && index > lit.index);
  const spot = (lit && doubtful.find(follows)) ?? doubtful[0];
  if (!spot) return say("No doubtful word is left.");
  playWord(spot, LEAD);
  wordNode(spot).scrollIntoView({ block: "center" });
  const which = `${doubtful.indexOf(spot) + 1} of ${doubtful.length}`;
  say(`Doubtful word ${which}: “${spelling(paragraphs[spot.place], spot.word)}”, ${spot.word.percent}% sure.`);
}

function isInView(node) {
  const { top, bottom } = node.getBoundingClientRect();
  return bottom > 0 && top < innerHeight;
}

// The page follows the audio, but not while the reader types or has scrolled away.
function follow() {
  if (excerptEnd !== null) {
    if (audio.currentTime >= excerptEnd) pause();
    return;
  }
  showPosition(audio.currentTime);
  const spot = spotAt(paragraphs, position);
  if (!spot || spot.word === lit?.word) return;
  const wasInView = lit && isInView(wordNode(lit) ?? sections[lit.place]);
  light(spot);
  if (wasInView && !document.activeElement.isContentEditable) wordNode(spot)?.scrollIntoView({ block: "nearest" });
}

function tryNextLink() {
  if (links.length) audio.src = links.shift();
  else askForAudio(`${settings.audio ?? "The audio"} was not found, or this browser cannot play it.`);
}

function askForAudio(reason) {
  byId("missing").hidden = false;
  byId("reason").textContent = reason;
}

function useFile(file) {
  if (!file) return;
  links.length = 0;
  audio.src = URL.createObjectURL(file);
  audio.dataset.name = file.name;
}

function checkLength() {
  const [name, wanted] = [audio.dataset.name ?? "The audio", settings.audio ?? "the transcribed recording"];
  const slack = Math.max(1, audio.duration / 200); // a browser estimates the length of an MP3
  const lasts = `${name} lasts ${clock(audio.duration)}, but`;
  byId("missing").hidden = true;
  if (!Number.isFinite(audio.duration)) return;
  if (settings.duration !== null && Math.abs(audio.duration - settings.duration) > slack) {
    askForAudio(`${lasts} ${wanted} lasted ${clock(settings.duration)}. It may be the wrong file.`);
  } else if (audio.duration + slack < lastEnd) {
    askForAudio(`${lasts} the words of ${wanted} run to ${clock(lastEnd)}. It may be the wrong file.`);
  }
}

audio.addEventListener("error", tryNextLink);
audio.addEventListener("loadedmetadata", () => {
  checkLength();
  if (Number.isFinite(audio.duration)) byId("seek").max = Math.max(audio.duration, lastEnd);
  showPosition(position);
  if (waiting) play(...waiting);
});
// `timeupdate` comes only four times a second, which is longer than many words.
audio.addEventListener("play", () => {
  clearInterval(watching);
  watching = setInterval(() => audio.paused || follow(), 20);
  byId("play").textContent = "Pause";
});
for (const type of ["pause", "emptied"]) {
  audio.addEventListener(type, () => {
    if (!audio.paused) return;
    clearInterval(watching);
    byId("play").textContent = "Play";
  });
}
audio.addEventListener("ended", pause);
// Media keys and the browser's own controls seek too.
audio.addEventListener("seeking", () => {
  if (!(Math.abs(audio.currentTime - ownSeek) < 0.25)) moveTo(audio.currentTime);
});

byId("seek").max = Math.max(settings.duration ?? 0, lastEnd);
byId("seek").addEventListener("input", ({ target }) => moveTo(target.valueAsNumber));
byId("speed").addEventListener("change", ({ target }) => {
  audio.playbackRate = audio.defaultPlaybackRate = Number(target.value);
});
byId("file").addEventListener("change", ({ target }) => useFile(target.files[0]));
addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => {
  event.preventDefault();
  useFile(event.dataTransfer.files[0]);
});
