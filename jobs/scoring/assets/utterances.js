// The alignments. Only those asked for are in the document, so a large report stays quick.

const PAGE_UTTERANCES = 50;
const PAGE_WORDS = 400; // of one utterance at first; a click adds ten times as many
const MARGIN_SECONDS = 0.08;

const occurrences = (steps, pattern) => steps.match(pattern)?.length ?? 0;
const split = (text) => (text ? text.split(" ") : []);
const fold = (text) => text.normalize("NFC").toLowerCase();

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

function stop() {
  clearInterval(stopTimer);
  player.pause();
  document.querySelector(".playing")?.classList.remove("playing");
}

function play(audio, start, end, node) {
  stop();
  node.classList.add("playing");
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

function wordPairs(system, audio) {
  const [reference, hypothesis] = [split(system.reference), split(system.hypothesis)];
  const words = element("div", { className: audio ? "words playable" : "words", dir: "auto" });
  let [step, referenceIndex, hypothesisIndex] = [0, 0, 0];
  const rest = link("", () => add(10 * PAGE_WORDS));

  function add(many) {
    rest.remove();
    for (const kind of system.steps.slice(step, (step += many))) {
      const [deleted, index] = ["Dd".includes(kind), hypothesisIndex];
      const above = "Ii".includes(kind) ? "" : reference[referenceIndex++];
      const below = deleted ? "" : hypothesis[hypothesisIndex++];
      const pair = element("span", { className: `pair ${kind}` }, [
        element("span", { className: "reference" }, [above]),
        kind === "C" ? null : element("span", { className: "hypothesis" }, [below]),
      ]);
      const confidence = deleted ? null : system.timed[index]?.[2] ?? null;
      const meaning = KINDS[kind]?.slice(0, -1) ?? (kind === "C" ? "correct" : "optional");
      pair.title = confidence === null ? meaning : `${meaning}, confidence ${confidence.toFixed(2)}`;
      if (audio) pair.onclick = () => play(audio, ...stretch(audio, system.timed, index, deleted), pair);
      words.append(pair);
    }
    rest.textContent = `${number(system.steps.length - step)} more words`;
    if (step < system.steps.length) words.append(rest);
  }
  add(PAGE_WORDS);
  return words;
}

function utteranceCard({ id, speaker, audio, systems: alignments }) {
  const tally = ({ errors, words }) => `${count(errors, "error")} in ${count(words, "word")}`;
  const facts = [speaker && `speaker ${speaker}`, !paired && tally(alignments[0])];
  const playAll = (event) => play(audio, audio.start, audio.end ?? Infinity, event.target);
  return element("article", { className: "utterance" }, [
    element("h3", {}, [id]),
    quiet(facts.filter(Boolean).join(" · ")),
    audio && link("play", playAll),
    ...alignments.flatMap((system, place) => [
      paired ? element("div", { className: "quiet" }, [`${LETTERS[place]}: ${tally(system)}`]) : null,
      wordPairs(system, audio),
    ]),
  ]);
}

let chosen = [];

function showMore() {
  const list = byId("list");
  const shown = list.childElementCount;
  list.append(...chosen.slice(shown, shown + PAGE_UTTERANCES).map(utteranceCard));
  byId("more").hidden = list.childElementCount === chosen.length;
}

function refresh() {
  // Quotation marks ask for whole words.
  const query = fold(byId("search").value.trim()).replace(/^"(.+)"$/, " $1 ");
  const [speaker, wanted] = [byId("speaker").value, FILTERS[byId("filter").value]];
  chosen = utterances
    .filter((x) => wanted(x) && (!speaker || x.speaker === speaker) && x.text.includes(query))
    .sort(ORDERS[byId("sort").value]);
  byId("status").textContent = `${number(chosen.length)} of ${count(utterances.length, "utterance")}`;
  byId("list").replaceChildren();
  showMore();
}

function jumpTo(control, value) {
  byId(control).value = value;
  refresh();
  byId("alignments").scrollIntoView();
}

const findWord = (word) => jumpTo("search", `"${word}"`);
const chooseSpeaker = (name) => jumpTo("speaker", name);

const speakers = [...new Set(utterances.map((utterance) => utterance.speaker))].filter(Boolean);
for (const name of speakers.sort(naturalOrder.compare)) byId("speaker").add(new Option(name, name));
byId("speaker").parentElement.hidden = speakers.length === 0;
if (paired) byId("sort").value = "change";
else document.querySelectorAll(".paired").forEach((option) => option.remove());
if (utterances.some((utterance) => utterance.audio)) byId("hint").textContent = "Click a word to hear it.";
byId("controls").oninput = refresh;
byId("more").onclick = showMore;
showSummary();
refresh();
