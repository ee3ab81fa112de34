// The alignments. Only those asked for are in the document, so a large report stays quick.

const PAGE_UTTERANCES = 50;
const PAGE_WORDS = 400; // of one utterance at first; a click adds ten times as many
const CONTEXT_WORDS = 8; // on each side of a match in a long utterance
const MARGIN_SECONDS = 0.08;

const occurrences = (steps, pattern) => steps.match(pattern)?.length ?? 0;

const utterances = data.utterances;
for (const utterance of utterances) {
  for (const system of utterance.systems) {
    system.errors = occurrences(system.steps, /[SDI]/g);
    system.words = system.steps.length - occurrences(system.steps, /I/g);
  }
  const [first, last] = [utterance.systems[0], utterance.systems.at(-1)];
  utterance.errors = Math.max(first.errors, last.errors);
  utterance.words = first.words;
  utterance.change = last.errors - first.errors;
  const texts = utterance.systems.flatMap((system) => [system.reference, system.hypothesis]);
  utterance.text = fold(` ${[utterance.id, ...texts].join(" \n ")} `);
}

const hasStep = (kind) => (utterance) => utterance.systems.some((x) => x.steps.includes(kind));
const FILTERS = {
  all: () => true,
  errors: (utterance) => utterance.errors > 0,
  correct: (utterance) => utterance.errors === 0,
  better: (utterance) => utterance.change < 0,
  worse: (utterance) => utterance.change > 0,
  S: hasStep("S"),
  D: hasStep("D"),
  I: hasStep("I"),
};
const GROUPS = ["speaker", "recording"];
const naturalOrder = new Intl.Collator("en", { numeric: true });
const ORDERS = {
  errors: (a, b) => b.errors - a.errors,
  change: (a, b) => Math.abs(b.change) - Math.abs(a.change),
  rate: (a, b) => b.errors / (b.words || 1) - a.errors / (a.words || 1),
  length: (a, b) => b.words - a.words,
  id: (a, b) => naturalOrder.compare(a.id, b.id),
  order: () => 0,
};

const player = byId("player");
let stopTimer;
let playing = null; // the word or the link whose sound it is

function stop() {
  clearInterval(stopTimer);
  player.pause();
  player.onloadedmetadata = null;
  playing?.classList.remove("playing");
  if (playing?.matches(".link")) playing.textContent = "play";
  playing = null;
}

function playOrStop(audio, start, end, node) {
  const wasPlaying = node === playing;
  stop();
  if (wasPlaying) return;
  playing = node;
  node.classList.add("playing");
  if (node.matches(".link")) node.textContent = "stop";
  player.onloadedmetadata = () => {
    player.currentTime = Math.max(0, start - MARGIN_SECONDS);
    player.play().catch(() => {}); // it is broken off when another word is clicked
    // `timeupdate` comes only four times a second, which is longer than many words.
    stopTimer = setInterval(() => {
      if (player.ended || player.currentTime >= end + MARGIN_SECONDS) stop();
    }, 15);
  };
  player.onerror = () => {
    stop();
    byId("status").textContent = `Cannot play ${audio.link}: it has moved, or the browser lacks its format.`;
  };
  player.src = audio.link;
}

// The stretch of the hypothesis's word `index`; for a deleted word, of the two around the gap.
function stretch(audio, timed, index, deleted) {
  const [start, end] = [timed[deleted ? index - 1 : index]?.[0] ?? null, timed[index]?.[1] ?? null];
  return [
    start === null ? audio.start : audio.offset + start,
    end === null ? audio.end ?? Infinity : audio.offset + end,
  ];
}

function wordPair(system, audio, { kind, above, below, index }, isFound) {
  const deleted = "Dd".includes(kind);
  const pair = element("span", { className: `pair ${kind}${isFound ? " found" : ""}` }, [
    element("span", { className: "reference" }, [above]),
    kind === "C" ? null : element("span", { className: "hypothesis" }, [below]),
  ]);
  const confidence = deleted ? null : system.timed[index]?.[2] ?? null;
  const meaning = KINDS[kind]?.slice(0, -1) ?? (kind === "C" ? "correct" : "optional");
  pair.title = confidence === null ? meaning : `${meaning}, confidence ${confidence.toFixed(2)}`;
  if (kind in KINDS || isFound) {
    const words = kind === "C" ? above : [above, below].filter(Boolean).join(" → ");
    Object.assign(pair, { tabIndex: 0, role: audio ? "button" : "group", ariaLabel: `${pair.title}: ${words}` });
  }
  if (audio) pair.onclick = () => playOrStop(audio, ...stretch(audio, system.timed, index, deleted), pair);
  return pair;
}

// The runs of steps to show at first: the start of an utterance, or in a long one its matches.
function excerpts(length, found) {
  if (length <= PAGE_WORDS || !found.size) return [[0, Math.min(length, PAGE_WORDS)]];
  const runs = [];
  let room = 2 * PAGE_WORDS;
  for (const step of [...found].sort((a, b) => a - b)) {
    const [first, stop] = [Math.max(0, step - CONTEXT_WORDS), Math.min(length, step + CONTEXT_WORDS + 1)];
    const last = runs.at(-1);
    const isNear = last && first <= last[1] + CONTEXT_WORDS;
    room -= stop - (isNear ? last[1] : first);
    if (room < 0) break;
    if (isNear) last[1] = stop;
    else runs.push([first, stop]);
  }
  return runs;
}

function wordPairs(system, audio) {
  const [steps, found] = [[], search.steps(system)];
  eachStep(system, (step, kind, above, below, index) => steps.push({ kind, above, below, index }));
  const pairs = (first, stop) =>
    steps.slice(first, stop).map((each, place) => wordPair(system, audio, each, found.has(first + place)));

  // A link in the place of the steps that are left out.
  function gap(first, stop) {
    if (first >= stop) return [];
    const node = link(count(stop - first, "more word"), () => {
      const middle = Math.min(stop, first + 10 * PAGE_WORDS);
      const added = [...pairs(first, middle), ...gap(middle, stop)];
      node.replaceWith(...added);
      added.find((each) => each.tabIndex === 0)?.focus({ preventScroll: true });
    });
    return [node];
  }
  const runs = excerpts(steps.length, found);
  return element("div", { className: audio ? "words playable" : "words", dir: "auto" }, [
    ...runs.flatMap(([first, stop], place) => [...gap(runs[place - 1]?.[1] ?? 0, first), ...pairs(first, stop)]),
    ...gap(runs.at(-1)[1], steps.length),
  ]);
}

function utteranceCard({ id, speaker, audio, systems: alignments }) {
  const tally = ({ errors, words }) =>
    `${count(errors, "error")} in ${count(words, "word")}${words ? `, ${percent((100 * errors) / words, 1)}` : ""}`;
  const facts = [speaker && `speaker ${speaker}`, !paired && tally(alignments[0])];
  const playAll = (event) => playOrStop(audio, audio.start, audio.end ?? Infinity, event.target);
  return element("article", { className: "utterance" }, [
    element("h3", {}, [search.isInId(id) ? element("mark", {}, [id]) : id]),
    quiet(facts.filter(Boolean).join(" · ")),
    audio && link("play", playAll),
    ...alignments.flatMap((system, place) => [
      paired ? element("div", { className: "quiet" }, [`${LETTERS[place]}: ${tally(system)}`]) : null,
      wordPairs(system, audio),
    ]),
  ]);
}

let chosen = [];
let search = null;

function showMore() {
  const list = byId("list");
  const shown = list.childElementCount;
  list.append(...chosen.slice(shown, shown + PAGE_UTTERANCES).map(utteranceCard));
  byId("more").hidden = list.childElementCount === chosen.length;
}

function refresh() {
  stop(); // its link is about to go
  search = parseQuery(byId("search").value.trim());
  const wanted = FILTERS[byId("filter").value];
  const isOf = (utterance, group) => !byId(group).value || utterance[group] === byId(group).value;
  chosen = utterances
    .filter((x) => wanted(x) && GROUPS.every((group) => isOf(x, group)) && search.matches(x))
    .sort(ORDERS[byId("sort").value]);
  byId("status").textContent = `${number(chosen.length)} of ${count(utterances.length, "utterance")}`;
  byId("list").replaceChildren();
  showMore();
}

const focusMatch = () => document.querySelector(".found")?.focus();

// The other controls are cleared, so that none of them hides what was asked for.
function jumpTo(control, value) {
  for (const other of ["search", ...GROUPS]) byId(other).value = "";
  byId("filter").value = "all";
  byId(control).value = value;
  refresh();
  byId("alignments").scrollIntoView();
  byId(control).focus({ preventScroll: true });
  focusMatch();
}

// The arrow keys go from match to match, or where there are none from error to error.
function moveFocus(from, direction) {
  const stops = [...document.querySelectorAll(from.matches(".found") ? ".found" : ".pair[tabindex]")];
  stops[stops.indexOf(from) + direction]?.focus();
}

addEventListener("keydown", (event) => {
  const { key, target } = event;
  if (key === "Escape") return stop();
  if (event.altKey || event.ctrlKey || event.metaKey) return;
  if (key === "Enter" && target.id === "search") focusMatch();
  else if (!target.matches(".pair")) return;
  else if (key === "Enter" || key === " ") target.click();
  else if (key === "ArrowRight" || key === "ArrowLeft") moveFocus(target, key === "ArrowRight" ? 1 : -1);
  else return;
  event.preventDefault();
});

const findWord = (word) => jumpTo("search", `"${word}"`);
const findError = (above, below) => jumpTo("search", `${above} → ${below}`.trim());
const chooseSpeaker = (name) => jumpTo("speaker", name);
const chooseRecording = (name) => jumpTo("recording", name);

for (const group of GROUPS) {
  const names = [...new Set(utterances.map((utterance) => utterance[group]))].filter(Boolean);
  for (const name of names.sort(naturalOrder.compare)) byId(group).add(new Option(name, name));
  byId(group).parentElement.hidden = names.length === 0;
}
if (paired) byId("sort").value = "change";
else document.querySelectorAll(".paired").forEach((option) => option.remove());
byId("sound").hidden = !utterances.some((utterance) => utterance.audio);
byId("controls").oninput = refresh;
byId("more").onclick = showMore;
showSummary();
refresh();
