"use strict";

const audio = document.querySelector("audio");
const missing = document.getElementById("missing");
const recordings = JSON.parse(audio.dataset.links); // for each, the places where it may be
const MARGIN = 0.7; // seconds on each side of a hit, which is hard to judge alone

let hit = null; // the one that is playing
let loaded = null; // the number of the recording that the player has
let untried = [];
let watching = 0;

function release() {
  clearInterval(watching);
  hit?.classList.remove("now");
  hit = null;
}

function tryNextLink() {
  missing.hidden = untried.length > 0;
  if (untried.length) audio.src = untried.shift();
  else release();
}

function play() {
  if (!hit) return;
  audio.currentTime = Math.max(0, Number(hit.dataset.start) - MARGIN);
  audio.play().catch(() => {}); // another click may overtake it
  watching = setInterval(() => {
    if (!audio.ended && audio.currentTime < Number(hit.dataset.end) + MARGIN) return;
    audio.pause();
    release();
  }, 30);
}

document.querySelector("main").addEventListener("click", (event) => {
  const clicked = event.target.closest(".hit");
  if (!clicked) return;
  release();
  audio.pause();
  hit = clicked;
  hit.classList.add("now");
  missing.hidden = true;
  if (hit.dataset.audio === loaded && audio.readyState && !audio.error) return play();
  loaded = hit.dataset.audio ?? null;
  untried = [...(recordings[loaded] ?? [])];
  tryNextLink();
});
audio.addEventListener("loadedmetadata", play);
audio.addEventListener("error", tryNextLink);

document.getElementById("least").addEventListener("input", ({ target }) => {
  document.querySelector("output").value = target.valueAsNumber.toFixed(2);
  for (const row of document.querySelectorAll(".hit")) {
    row.hidden = Number(row.dataset.score) < target.valueAsNumber;
  }
  for (const term of document.querySelectorAll("article")) {
    term.hidden = !term.querySelector(".hit:not([hidden])");
  }
});

document.querySelector("footer").hidden = document.getElementById("hint").hidden = false;
