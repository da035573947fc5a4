// Past episodes and symptoms, newest first. A strip is fetched when its entry is opened.

import { get } from "./api.js";
import { byId, element, setText } from "./dom.js";
import { SQUARE_PX, SQUARE_S, bestMiddle, drawBeats, drawGrid, drawSignal, sheet } from "./paper.js";
import { duration, millivolts, nameOf } from "./words.js";

const REFRESH_MS = 5000;
const ROW_PX = 7 * SQUARE_PX;
const DAY = new Intl.DateTimeFormat(undefined, { weekday: "long", day: "numeric", month: "long" });
const TIME = new Intl.DateTimeFormat(undefined, { timeStyle: "short" });
const EXACT_TIME = new Intl.DateTimeFormat(undefined, { timeStyle: "medium" });

function say(text) {
  setText("history-note", text);
  byId("history-note").hidden = !text;
}

let cards = new Map(); // by key; they are kept, so that an open strip stays open
let listed = "";

setInterval(() => document.hidden || byId("history").hidden || showHistory(), REFRESH_MS);

export async function showHistory() {
  try {
    const entries = await get("history");
    list(entries);
    say(entries.length ? "" : "No episodes or symptoms so far.");
  } catch (error) {
    list([]);
    say(error.status === 503 ? error.message : "The history needs a connection to your monitor.");
  }
}

function list(entries) {
  cards = new Map(entries.map((entry) => [entry.key, describe(cards.get(entry.key) ?? card(entry.key), entry)]));
  if (listed === [...cards.keys()].join()) return;
  listed = [...cards.keys()].join();
  const days = entries.map(({ at }) => DAY.format(at * 1000));
  byId("history-list").replaceChildren(
    ...entries.flatMap(({ key }, index) => [
      ...(days[index] === days[index - 1] ? [] : [element("h2", {}, days[index])]),
      cards.get(key),
    ]),
  );
}

function card(key) {
  const mark = element("span", { className: "mark", ariaHidden: "true" });
  const head = element("summary", {}, mark, element("span", {}, element("b", {}), element("small", {})));
  const body = element("div", {});
  const details = element("details", { className: "card" }, head, body);
  details.addEventListener("toggle", () => (details.open ? showStrip(key, body) : body.replaceChildren()));
  return details;
}

function describe(details, entry) {
  const facts = [
    TIME.format(entry.at * 1000),
    entry.ongoing ? "still going on" : entry.duration_s !== null && `for ${duration(entry.duration_s)}`,
    entry.kind.startsWith("st_") && entry.peak_uv
      ? `up to ${millivolts(entry.peak_uv)}\u00a0mV (grade\u00a0${entry.grade})`
      : entry.detail,
  ];
  details.querySelector("summary").dataset.tone = entry.priority ?? "quiet";
  details.querySelector("b").textContent = nameOf(entry);
  details.querySelector("small").textContent = facts.filter(Boolean).join(", ");
  return details;
}

async function showStrip(key, body) {
  const caption = element("p", { className: "caption" }, "Loading…");
  body.replaceChildren(caption);
  try {
    const strip = await get("strip", { key });
    if (!strip) return void (caption.textContent = "There is no recording of this moment. A new one takes a few seconds to be saved.");
    const from = EXACT_TIME.format(strip.at * 1000);
    caption.textContent = `Recorded from ${from}, not live. One large square: 200 ms by 0.5 mV.`;
    const canvas = element("canvas", { className: "strip", role: "img", ariaLabel: "The ECG at that time" });
    body.prepend(canvas);
    new ResizeObserver(() => canvas.clientWidth && drawStrip(canvas, strip)).observe(caption);
  } catch {
    caption.textContent = "The recording could not be fetched. Close this and open it again.";
  }
}

// In rows, like a printed Holter strip, so that it keeps the live trace's scale.
function drawStrip(canvas, { rate_hz, ecg_uv, beats }) {
  const signal = { start_s: 0, rate_hz, values: ecg_uv };
  const row_s = (canvas.clientWidth / SQUARE_PX) * SQUARE_S;
  const rows = Math.ceil(ecg_uv.length / rate_hz / row_s);
  canvas.style.height = `${rows * ROW_PX}px`;
  const paper = sheet(canvas);
  drawGrid(paper, SQUARE_PX);
  for (let row = 0; row < rows; row++) {
    const [from_s, to_s] = [row * row_s, (row + 1) * row_s];
    const middle = bestMiddle(signal, from_s, to_s, ROW_PX / SQUARE_PX);
    const frame = { from_s, to_s, middle, square_px: SQUARE_PX, middle_px: (row + 0.45) * ROW_PX };
    drawSignal(paper, frame, signal);
    drawBeats(paper, frame, beats, (row + 1) * ROW_PX - 5);
  }
}
