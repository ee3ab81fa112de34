// The headline figures and the charts.

const MOST_SPEAKERS = 300;
const KINDS = { S: "substitutions", D: "deletions", I: "insertions" };

function card(label, value, detail) {
  const figure = element("b", {}, [value]);
  return element("div", { className: "card" }, [quiet(label), figure, quiet(detail)]);
}

function recordingsCard({ by_recording }) {
  const rates = Object.values(by_recording).map(({ wer }) => wer).sort((a, b) => a - b);
  const range = `word error ${percent(rates[0], 1)} to ${percent(rates.at(-1), 1)}`;
  return card("Recordings", number(rates.length), rates.length > 1 ? range : "");
}

function systemCards(system) {
  const { interval, confidence, oracle, oov, gender, speaker_error } = system;
  const range = `95% interval ${interval.low.toFixed(1)}–${interval.high.toFixed(1)}`;
  const cards = [
    card("Word error", percent(system.wer), interval.units > 1 ? range : ""),
    card(`Errors in ${count(system.words, "word")}`, number(system.errors),
      Object.entries(KINDS).map(([kind, name]) => `${number(system[name])} ${kind}`).join(" · ")),
    system.whole_recordings ? recordingsCard(system) : card("Sentence error", percent(system.ser, 1),
      `${number(system.sentence_errors)} of ${number(system.sentences)}`),
    card("Character error", percent(system.cer), `of ${count(system.characters, "character")}`),
    speaker_error && card("Wrong speaker", percent(speaker_error.rate),
      `${number(speaker_error.errors)} of ${count(speaker_error.words, "paired word")}`),
    oracle && card("Oracle error", percent(oracle.wer), `${oracle.density.toFixed(1)} arcs a word`),
    oov && card("Out of vocabulary", percent(oov.rate), `in runs of ${count(oov.nearby_errors, "error")}`),
    confidence && card("Confidence (NCE)", confidence.nce?.toFixed(3) ?? "–",
      `calibration error ${confidence.calibration_error.toFixed(3)}`),
    gender && card("Gender accuracy", percent(gender.accuracy, 1),
      `${number(gender.correct)} of ${number(gender.utterances)}`),
  ];
  if (system.by_character) cards.unshift(...cards.splice(3, 1));
  return element("div", { className: "cards" }, cards);
}

function comparisonCards({ difference, interval, p_value, matched_pairs, better, worse }) {
  const p = (value) => (value < 0.001 ? "p < 0.001" : `p = ${value.toFixed(3)}`);
  return element("div", { className: "cards" }, [
    card("B − A, in points", signed(difference),
      `95% interval ${signed(interval.low)} to ${signed(interval.high)}`),
    card("Paired bootstrap", p(p_value), `over ${count(interval.units, interval.by)}`),
    card("Matched pairs", p(matched_pairs.p_value), `over ${count(matched_pairs.segments, "segment")}`),
    card("Utterances in B", `${number(better)} better`, `${number(worse)} worse`),
  ]);
}

const panel = (title, ...children) =>
  element("section", { className: "panel" }, [element("h2", {}, [title]), ...children]);
const cell = (className, child) => element("td", { className }, [child]);
const table = (rows) => element("div", { className: "scroll" }, [element("table", {}, rows)]);

// `shares` holds pairs of a kind of error and its width in percent.
const bar = (shares) => element("span", { className: "bar" }, shares.map(([className, width]) =>
  element("span", { className, style: `width:${width}%` })));

function groupChart(key, choose) {
  const worstFirst = Object.entries(systems[0][key]).sort((a, b) => b[1].wer - a[1].wer);
  const names = worstFirst.slice(0, MOST_SPEAKERS).map(([name]) => name);
  const groups = names.flatMap((name) => systems.map((system, place) => [name, place, system[key][name]]))
    .filter(([, , counts]) => counts?.words !== undefined);
  // A speaker with no reference words can be at thousands of percent, and would flatten the rest.
  const widest = systems.flatMap((x) => [x.by_speaker, x.by_sex]).flatMap(Object.values)
    .reduce((most, counts) => Math.max(most, Math.min(counts.wer, 150)), 1);
  const rows = groups.map(([name, place, counts]) => {
    const scale = 1e4 / (counts.words || 1) / Math.max(widest, counts.wer);
    const label = name && choose ? link(name, () => choose(name)) : name || "unknown";
    return element("tr", { title: `${count(counts.errors, "error")} in ${count(counts.words, "word")}` }, [
      cell("label", place ? "" : label),
      paired ? cell("number quiet", LETTERS[place]) : null,
      cell("wide", bar(Object.entries(KINDS).map(([kind, field]) => [kind, scale * counts[field]]))),
      cell("number", percent(counts.wer, 1)),
    ]);
  });
  const cut = worstFirst.length > names.length;
  return [table(rows), cut ? quiet(`The ${names.length} worst of ${number(worstFirst.length)}`) : null];
}

function recordingsPanel() {
  const worstFirst = Object.entries(systems[0].by_recording).sort((a, b) => b[1].wer - a[1].wer);
  const fields = ["words", ...Object.values(KINDS)];
  const titles = ["recording", paired ? "system" : null, ...fields, "word error"].filter(Boolean);
  const rows = worstFirst.slice(0, MOST_SPEAKERS).flatMap(([name]) => systems.map((system, place) => {
    const counts = system.by_recording[name];
    const label = name ? link(name, () => chooseRecording(name)) : "others";
    return counts?.words === undefined ? null : element("tr", {}, [
      cell("label", place ? "" : label),
      paired ? cell("number quiet", LETTERS[place]) : null,
      ...fields.map((field) => cell("number", number(counts[field]))),
      cell("number", percent(counts.wer, 1)),
    ]);
  }));
  const head = element("tr", { className: "quiet" }, titles.map((title) => element("th", {}, [title])));
  const cut = worstFirst.length > MOST_SPEAKERS ? quiet(`The ${MOST_SPEAKERS} worst of ${number(worstFirst.length)}`) : null;
  return Object.assign(panel("Word error by recording", table([head, ...rows]), cut), { id: "recordings" });
}

function confidenceChart({ bins }) {
  const x = (confidence) => 44 + 290 * confidence;
  const y = (share) => 200 - 174 * share;
  const text = (x, y, words, anchor = "") => drawing("text", { x, y, class: anchor }, [words]);
  const line = (x1, y1, x2, y2, style = "") => drawing("line", { x1, y1, x2, y2, class: style });
  const compact = new Intl.NumberFormat("en", { notation: "compact" });
  const marks = [0, 0.2, 0.4, 0.6, 0.8, 1].flatMap((tick) => [
    line(x(0), y(tick), x(1), y(tick)),
    text(x(0) - 6, y(tick) + 4, percent(100 * tick, 0), "end"),
    text(x(tick), y(0) + 15, tick.toFixed(1)),
  ]);
  for (const { low, high, words, errors } of bins) {
    const top = y(errors / words);
    const box = { x: x(low) + 1, y: top, width: x(high) - x(low) - 2, height: y(0) - top };
    marks.push(drawing("rect", box, [drawing("title", {}, [`${errors} wrong of ${words}`])]));
    marks.push(text(x((low + high) / 2), y(1) - 11, compact.format(words)));
  }
  marks.push(line(x(0), y(1), x(1), y(0), "ideal"), text(x(0.5), y(0) + 31, "confidence"));
  marks.push(text(x(0) - 6, y(1) - 11, "words", "end"));
  const label = "The share of words that are wrong, by their confidence";
  return drawing("svg", { viewBox: "0 0 345 236", role: "img", "aria-label": label }, marks);
}

function commonestErrors(system) {
  const error = (label, above, below) => link(label, () => findError(above, below));
  const entries = [
    ...system.commonest_confusions.map((x) =>
      [x.count, "S", error(`${x.reference} → ${x.hypothesis}`, x.reference, x.hypothesis)]),
    ...system.commonest_deletions.map((x) => [x.count, "D", error(x.word, x.word, "")]),
    ...system.commonest_insertions.map((x) => [x.count, "I", error(x.word, "", x.word)]),
    ...(system.oov?.commonest ?? []).map((x) => [x.count, "", link(x.word, () => findWord(x.word))]),
  ];
  return table(entries.sort((a, b) => b[0] - a[0]).map(([times, kind, ...words]) => element("tr", {}, [
    cell("number", number(times)),
    cell("number", kind ? element("span", { className: `key ${kind}` }, [KINDS[kind].slice(0, -1)])
      : quiet("not in vocabulary")),
    element("td", { className: "wide" }, words),
  ])));
}

function showSummary() {
  const { normalization, normalization_detail, costs, by_speaker, by_sex } = systems[0];
  const names = systems.map((system) => system.name).join(" and ");
  byId("subject").textContent = `${names} against ${data.reference} · ` +
    `normalization ${normalization}: ${normalization_detail} · ${costs} costs`;

  const headline = byId("headline");
  if (paired) headline.append(comparisonCards(data.figures));
  systems.forEach((system, place) => {
    if (paired) headline.append(element("h2", {}, [`${LETTERS[place]}: ${system.name}`]));
    headline.append(systemCards(system));
    for (const note of data.notes[place]) headline.append(element("p", { className: "note" }, [note]));
  });

  const panels = byId("panels");
  const known = (groups) => Object.keys(groups).length > 0;
  if (known(by_speaker) || known(by_sex)) {
    const legend = Object.entries(KINDS).flatMap(([kind, name]) => [bar([[kind, 100]]), name]);
    panels.append(panel(`Word error by ${known(by_speaker) ? "speaker" : "sex"}`,
      element("p", { className: "quiet legend" }, legend),
      ...(known(by_speaker) ? groupChart("by_speaker", chooseSpeaker) : []),
      known(by_speaker) && known(by_sex) ? element("hr") : null,
      ...groupChart("by_sex")));
  }
  const which = (system) => (paired ? ` in ${LETTERS[systems.indexOf(system)]}` : "");
  for (const system of systems.filter((x) => x.confidence)) {
    const caption = quiet("Bars: words wrong. Dashes: perfect calibration.");
    panels.append(panel(`Errors against confidence${which(system)}`, confidenceChart(system.confidence), caption));
  }
  for (const system of systems.filter((x) => x.errors)) {
    panels.append(panel(`Commonest errors${which(system)}`, commonestErrors(system)));
  }
  if (known(systems[0].by_recording)) panels.append(recordingsPanel());
}
