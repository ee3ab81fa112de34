// The paragraphs on the screen: reading them from the page, drawing them, the caret and copying.

const byId = (id) => document.getElementById(id);
const transcript = document.querySelector("main");
const settings = JSON.parse(transcript.dataset.settings);
const sections = [...transcript.querySelectorAll("section")];

const original = sections.map(readParagraph);
let paragraphs = original; // those that are shown
let isEditing = false;

const textBox = (place) => sections[place].querySelector("p");
const wordNode = ({ place, index }) => textBox(place).children[index];
const placeOf = (node) => sections.indexOf((node.closest ? node : node.parentElement)?.closest("section"));
const counted = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;

function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children); // strings become text, never markup
  return node;
}

function clock(seconds) {
  const [hours, minutes, rest] = [seconds / 3600, (seconds / 60) % 60, seconds % 60].map(Math.floor);
  return (hours ? `${hours}:` : "") + [minutes, rest].map((part) => String(part).padStart(2, "0")).join(":");
}

function say(message) {
  byId("status").textContent = message;
}

function readParagraph(section) {
  let text = "";
  const words = [];
  for (const node of section.querySelector("p").childNodes) {
    const from = text.length;
    text += node.textContent;
    if (!node.dataset) continue;
    const [start, end] = [Number(node.dataset.start), Number(node.dataset.end)];
    const percent = node.title ? parseInt(node.title, 10) : null;
    words.push({ from, to: text.length, start, end, percent, edited: false });
  }
  const { speaker = null, voice, speakerConfidence } = section.dataset;
  const paragraph = {
    speaker,
    voice: speaker && Number(voice),
    opensTurn: !speaker || Boolean(section.querySelector("h2")),
    sureness: speakerConfidence ? Number(speakerConfidence) : null,
  };
  return withWords(paragraph, text, words);
}

function drawWords(box, paragraph) {
  let drawn = 0;
  box.replaceChildren();
  for (const word of paragraph.words) {
    const properties = word.percent === null ? {} : { title: `${word.percent}% sure` };
    const node = element(properties.title ? "mark" : "span", properties, spelling(paragraph, word));
    Object.assign(node.dataset, { start: word.start, end: word.end });
    node.classList.toggle("edited", word.edited);
    if (word.from > drawn) box.append(paragraph.text.slice(drawn, word.from));
    box.append(node);
    drawn = word.to;
  }
  if (drawn < paragraph.text.length) box.append(paragraph.text.slice(drawn));
}

function heading({ speaker, sureness }) {
  const node = element("div", { className: "speaker" }, element("h2", { dir: "auto" }, speaker));
  if (sureness === null) return node;
  const className = sureness < settings.doubtful_speaker ? "unsure" : "";
  node.append(" ", element("small", { className }, `speaker ${Math.floor(100 * sureness)}% sure`));
  return node;
}

// The text's element stays the same, so that it keeps the focus.
function draw(section, paragraph) {
  const { speaker, voice, opensTurn, start } = paragraph;
  const [button, box] = [section.querySelector("button"), section.querySelector("p")];
  section.className = speaker ? `voice voice${voice % settings.colours}` : "";
  button.textContent = clock(start);
  button.setAttribute("aria-label", `Play from ${clock(start)}`);
  section.querySelector(".speaker")?.remove();
  if (speaker && opensTurn) box.before(heading(paragraph));
  drawWords(box, paragraph);
  box.contentEditable = isEditing;
}

// Draws only the paragraphs that differ from those on the screen.
function show(next) {
  const shorter = Math.min(next.length, paragraphs.length);
  let tail = 0;
  while (tail < shorter - 1 && next.at(-1 - tail) === paragraphs.at(-1 - tail)) tail++;
  const common = shorter - tail;
  for (const section of sections.splice(common, paragraphs.length - shorter)) section.remove();
  for (let place = common; place < next.length - tail; place++) {
    const section = element("section", {}, element("button", { type: "button" }), element("p", { dir: "auto" }));
    sections[place - 1].after(section);
    sections.splice(place, 0, section);
  }
  for (let place = 0; place < next.length - tail; place++) {
    if (place >= common || next[place] !== paragraphs[place]) draw(sections[place], next[place]);
  }
  paragraphs = next;

  const words = paragraphs.flatMap((paragraph) => paragraph.words);
  const [doubtful, speakers] = [words.filter((word) => word.percent !== null), speakersOf(paragraphs)];
  const facts = [counted(words.length, "word"), `${doubtful.length.toLocaleString("en")} doubtful`];
  if (speakers.length) facts.push(counted(speakers.length, "speaker"));
  byId("facts").textContent = facts.join(" · ");
  byId("next").disabled = !doubtful.length;
}

// The part of a paragraph's text that a range covers, as two places in that text.
function covered(range, box) {
  const lengthTo = (node, offset, outside) => {
    if (!box.contains(node)) return outside;
    const head = new Range();
    head.setStart(box, 0);
    head.setEnd(node, offset);
    return head.toString().length;
  };
  return [
    lengthTo(range.startContainer, range.startOffset, 0),
    lengthTo(range.endContainer, range.endOffset, box.textContent.length),
  ];
}

// A caret is {place, from, to}: a paragraph's number, and the selected part of its text.
function getCaret() {
  const box = document.activeElement;
  if (!box.isContentEditable || !getSelection().rangeCount) return null;
  const [from, to] = covered(getSelection().getRangeAt(0), box);
  return { place: placeOf(box), from, to };
}

function setCaret({ place, from, to = from }) {
  const box = textBox(place);
  const point = (offset) => {
    const texts = document.createTreeWalker(box, NodeFilter.SHOW_TEXT);
    for (let node; (node = texts.nextNode()); offset -= node.length) {
      if (offset <= node.length) return [node, offset];
    }
    return [box, box.childNodes.length];
  };
  box.focus({ preventScroll: true });
  getSelection().setBaseAndExtent(...point(from), ...point(to));
  const index = paragraphs[place].words.findLastIndex((word) => word.from <= from);
  (wordNode({ place, index }) ?? box).scrollIntoView({ block: "nearest" });
}

// Plain text alone goes to the clipboard, so that no colour or mark follows it into a document.
addEventListener("copy", (event) => {
  if (event.target.closest?.("input") || getSelection().isCollapsed) return;
  const range = getSelection().getRangeAt(0);
  const lines = paragraphs.flatMap(({ text, speaker }, place) => {
    const [box, name] = [textBox(place), sections[place].querySelector("h2")];
    const words = range.intersectsNode(box) ? text.slice(...covered(range, box)) : "";
    return words ? [name && range.intersectsNode(name) ? `${speaker}: ${words}` : words] : [];
  });
  event.clipboardData.setData("text/plain", lines.join("\n\n") || getSelection().toString());
  event.preventDefault();
});

// Whatever is scrolled into view must clear the footer, whose height changes with its messages.
new ResizeObserver(([{ target }]) => {
  document.documentElement.style.setProperty("--footer", `${target.offsetHeight}px`);
}).observe(document.querySelector("footer"));
