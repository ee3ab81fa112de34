// Search: what a query means, and which steps of an alignment it matches.

const split = (text) => (text ? text.split(" ") : []);
const fold = (text) => text.normalize("NFKC").toLowerCase().replace(/[‘’‛ʼ′´`]/g, "'");
// As `--normalize basic` does: punctuation goes, but not an apostrophe or a mark inside a number.
const WORD = /[\p{L}\p{M}\p{N}\p{Sc}]+(?:(?:'|(?<=\d)[.,:](?=\d))[\p{L}\p{M}\p{N}\p{Sc}]+)*/gu;
const bare = (text) => (fold(text).match(WORD) ?? []).join(" ");
const forms = new Map(data.forms.map(([written, normalized]) => [bare(written), fold(normalized)]));
const ONE_CHARACTER = /[\p{sc=Han}\p{sc=Hira}\p{sc=Kana}\p{sc=Thai}\p{sc=Laoo}\p{sc=Khmr}\p{sc=Mymr}\p{sc=Tibt}ー]\p{M}*/gu;

// The ways in which the scored text may spell what was typed. A respelled word must match whole.
function spellings(typed, isWhole) {
  const words = typed.split(/\s+/);
  const respelled = words.map((word) => forms.get(bare(word)) ?? bare(word)).filter(Boolean).join(" ");
  const plain = bare(typed);
  const apart = systems[0].by_character ? plain.replace(ONE_CHARACTER, " $& ").replace(/ +/g, " ").trim() : "";
  const whole = (text) => text && ` ${text} `;
  const partial = isWhole ? whole : (text) => text;
  const isClosed = /\p{P}$/u.test(typed); // "Mr." is not the start of "Mrs"
  const found = [partial(fold(words.join(" "))), (isClosed ? whole : partial)(plain), whole(respelled), partial(apart)];
  return [...new Set(found)].filter(Boolean);
}

// Calls `visit` with the number, the kind and the two words of each step.
function eachStep(system, visit) {
  const [reference, hypothesis] = [split(system.reference), split(system.hypothesis)];
  let [row, column] = [0, 0];
  [...system.steps].forEach((kind, step) => {
    const index = column;
    visit(step, kind, "Ii".includes(kind) ? "" : reference[row++], "Dd".includes(kind) ? "" : hypothesis[column++], index);
  });
}

// The steps whose words, on either side, hold a part of one of the needles.
function stepsWithText(system, needles) {
  const sides = [0, 1].map(() => ({ text: " ", stepAt: [null] }));
  eachStep(system, (step, kind, ...words) => sides.forEach((side, place) => {
    if (!words[place]) return;
    const word = fold(words[place]);
    side.text += `${word} `;
    for (let left = word.length; left > 0; left--) side.stepAt.push(step);
    side.stepAt.push(null);
  }));
  const found = new Set();
  for (const { text, stepAt } of sides) {
    for (const needle of needles) {
      for (let at = text.indexOf(needle); at >= 0; at = text.indexOf(needle, at + 1)) {
        for (const step of stepAt.slice(at, at + needle.length)) if (step !== null) found.add(step);
      }
    }
  }
  return found;
}

function stepsWithError(system, above, below) {
  const fits = (word, needles) => (needles.length ? needles.includes(` ${fold(word)} `) : !word);
  const found = new Set();
  eachStep(system, (step, kind, reference, hypothesis) => {
    if ("SDI".includes(kind) && fits(reference, above) && fits(hypothesis, below)) found.add(step);
  });
  return found;
}

// A search tests an utterance with `matches`, and lists the steps to mark with `steps`.
// Quotation marks ask for whole words. `a → b` asks for that error, `a →` for a deletion and
// `→ b` for an insertion.
function parseQuery(query) {
  const sides = query.split(/→|->/).map((side) => side.trim());
  if (sides.length === 2 && sides.some(Boolean)) {
    const [above, below] = sides.map((side) => spellings(side, true));
    const steps = (system) => stepsWithError(system, above, below);
    const mayMatch = ({ text }) => [...above, ...below].some((needle) => text.includes(needle));
    return { steps, matches: (x) => mayMatch(x) && x.systems.some((system) => steps(system).size), isInId: () => false };
  }
  const quoted = /^["“](.+)["”]$/.exec(query);
  const needles = spellings(quoted?.[1].trim() ?? query, Boolean(quoted));
  const isIn = (text) => needles.some((needle) => text.includes(needle));
  return {
    steps: (system) => (needles.length ? stepsWithText(system, needles) : new Set()),
    matches: ({ text }) => !needles.length || isIn(text),
    isInId: (id) => isIn(` ${fold(id)} `),
  };
}
