"use strict";
// The transcript as values. Each edit returns new paragraphs and changes none, so undo is a list.
//
// A paragraph is {speaker, voice, opensTurn, sureness, text, words, start, end}. `voice` numbers
// the speaker's colour, and `sureness` is the probability that the speaker is right, or null.
// A word is {from, to, start, end, percent, edited}: its place in the text, its times in seconds,
// its confidence if it is doubtful, and whether a person typed it.

const UNSPACED = /[\p{sc=Han}\p{sc=Hira}\p{sc=Kana}\p{sc=Thai}\p{sc=Laoo}\p{sc=Khmr}\p{sc=Mymr}\p{sc=Tibt}]/u;

const spelling = (paragraph, word) => paragraph.text.slice(word.from, word.to);
const shifted = (words, by) => words.map((word) => ({ ...word, from: word.from + by, to: word.to + by }));
const oneLine = (text) => text.replace(/[\p{Cc}\u2028\u2029]+/gu, " ");

function withWords(paragraph, text, words) {
  const [start, end] = [words[0]?.start ?? paragraph.start, words.at(-1)?.end ?? paragraph.end];
  return { ...paragraph, text, words, start, end };
}

// The paragraph with `typed` in the place of text[from:to]. New words share the time of those
// that they replace, or of the gap that they fill. `lvcsr revise` finds their true times.
function replaced(paragraph, from, to, typed) {
  const text = paragraph.text.slice(0, from) + typed + paragraph.text.slice(to);
  const growth = text.length - paragraph.text.length;
  const endsAt = (word, place) =>
    !/\S/.test(text[place] ?? "") || (!word.edited && UNSPACED.test(spelling(paragraph, word)));
  const before = paragraph.words.filter((word) => word.to < from || (word.to === from && endsAt(word, from)));
  const after = paragraph.words.slice(before.length)
    .filter((word) => word.from > to || (word.from === to && endsAt(word, to + growth - 1)));
  const gone = paragraph.words.slice(before.length, paragraph.words.length - after.length);

  const start = gone[0]?.start ?? before.at(-1)?.end ?? paragraph.start;
  const end = Math.max(start, gone.at(-1)?.end ?? after[0]?.start ?? paragraph.end);
  const first = before.at(-1)?.to ?? 0;
  const found = [...text.slice(first, after.length ? after[0].from + growth : undefined).matchAll(/\S+/g)];
  const time = (place) => Math.round(1000 * (start + ((end - start) * place) / found.length)) / 1000;
  const added = found.map((match, place) => ({
    from: first + match.index, to: first + match.index + match[0].length,
    start: time(place), end: time(place + 1), percent: null, edited: true,
  }));
  return withWords(paragraph, text, [...before, ...added, ...shifted(after, growth)]);
}

// The paragraph with another text. The caret, which follows the change, says which of two equal
// words was typed or deleted.
function retyped(paragraph, text, caret) {
  const old = paragraph.text;
  const shorter = Math.min(old.length, text.length);
  let [head, tail] = [0, 0];
  while (tail < Math.min(shorter, text.length - caret) && old.at(-1 - tail) === text.at(-1 - tail)) tail++;
  while (head < shorter - tail && old[head] === text[head]) head++;
  return replaced(paragraph, head, old.length - tail, text.slice(head, text.length - tail));
}

// The text before a place, and the text after it as a turn of its own.
function halves(paragraph, place) {
  const [head, tail] = [paragraph.text.slice(0, place).trimEnd(), paragraph.text.slice(place).trimStart()];
  const tailAt = paragraph.text.length - tail.length;
  const [before, after] = [[], []];
  for (const word of paragraph.words) {
    const [isBefore, isAfter] = [word.from < head.length, word.to > tailAt];
    // The two parts of a word that is cut share its time.
    const part = isBefore && isAfter ? { ...word, percent: null, edited: true } : null;
    const middle = (word.start + word.end) / 2;
    if (isBefore) before.push({ ...(part ? { ...part, end: middle } : word), to: Math.min(word.to, head.length) });
    if (isAfter) after.push({ ...(part ? { ...part, start: middle } : word), from: Math.max(word.from, tailAt) });
  }
  const second = { ...paragraph, opensTurn: true, start: paragraph.end };
  return [withWords(paragraph, head, before), withWords(second, tail, shifted(after, -tailAt))];
}

function joined(first, second) {
  const isUnspaced = UNSPACED.test(first.text.slice(-2)) && UNSPACED.test(second.text.slice(0, 2));
  const needsSpace = /\S$/.test(first.text) && /^\S/.test(second.text) && !isUnspaced;
  const head = first.text + (needsSpace ? " " : "");
  return withWords(first, head + second.text, [...first.words, ...shifted(second.words, head.length)]);
}

// The places of a turn's first paragraph, and of the one after its last.
function turnAround(paragraphs, place) {
  let [first, stop] = [place, place + 1];
  while (first > 0 && !paragraphs[first].opensTurn) first--;
  while (stop < paragraphs.length && !paragraphs[stop].opensTurn) stop++;
  return [first, stop];
}

const speakersOf = (paragraphs) => [...new Set(paragraphs.map(({ speaker }) => speaker))].filter(Boolean);
const voiceOf = (paragraphs, speaker) => paragraphs.find((each) => each.speaker === speaker)?.voice;

function unusedVoice(paragraphs) {
  const used = new Set(paragraphs.map(({ voice }) => voice));
  let voice = 0;
  while (used.has(voice)) voice++;
  return voice;
}

// A name that another speaker has makes the two one speaker.
function renamed(paragraphs, old, speaker) {
  const voice = voiceOf(paragraphs, speaker) ?? voiceOf(paragraphs, old) ?? unusedVoice(paragraphs);
  return paragraphs.map((each) => (each.speaker === old ? { ...each, speaker, voice } : each));
}

function given(paragraphs, place, speaker) {
  const [first, stop] = turnAround(paragraphs, place);
  const voice = voiceOf(paragraphs, speaker) ?? unusedVoice(paragraphs);
  return paragraphs.map((each, number) =>
    (first <= number && number < stop ? { ...each, speaker, voice, sureness: null } : each));
}

// A spot is {place, index}: the number of a paragraph, and of a word in it.
function* spots(paragraphs) {
  for (const [place, { words }] of paragraphs.entries()) {
    for (const [index, word] of words.entries()) yield { place, index, word };
  }
}

// The word that started last before a time. Where two people talk at once, that may be in either turn.
function spotAt(paragraphs, seconds) {
  let best = null;
  paragraphs.forEach(({ words, start }, place) => {
    const index = start > seconds + 0.005 ? -1 : words.findLastIndex((word) => word.start <= seconds + 0.005);
    if (index >= 0 && !(best?.word.start > words[index].start)) best = { place, index, word: words[index] };
  });
  return best;
}

// The next word in reading order, or with a step of -1 the one before. Null at either end.
function stepped(paragraphs, { place, index }, step) {
  for (index += step; paragraphs[place]; index = step > 0 ? 0 : paragraphs[place]?.words.length - 1) {
    const word = paragraphs[place].words[index];
    if (word) return { place, index, word };
    place += step;
  }
  return null;
}
