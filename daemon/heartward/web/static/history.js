// Past episodes and symptoms, newest first. A strip is fetched when its entry is opened.

import { get } from "./api.js";
import { byId, element, setText } from "./dom.js";
import { SQUARE_PX, SQUARE_S, bestMiddle, drawBeats, drawGrid, drawSignal, sheet } from "./paper.js";
import { capital, duration, gradeOf, millivolts, nameOf } from "./words.js";

const ROW_PX = 7 * SQUARE_PX;
const DAY = new Intl.DateTimeFormat(undefined, { weekday: "long", day: "numeric", month: "long" });
const TIME = new Intl.DateTimeFormat(undefined, { timeStyle: "short" });
const EXACT_TIME = new Intl.DateTimeFormat(undefined, { timeStyle: "medium" });

function say(text) {
  setText("history-note", text);
  byId("history-note").hidden = !text;
}

export async function showHistory() {
  byId("history-list").replaceChildren();
  say("Loading…");
  try {
    const entries = await get("history");
    const days = entries.map(({ at }) => DAY.format(at * 1000));
    byId("history-list").replaceChildren(
      ...entries.flatMap((entry, index) => [
        ...(days[index] === days[index - 1] ? [] : [element("h2", {}, days[index])]),
        card(entry),
      ]),
    );
    say(entries.length ? "" : "No episodes or symptoms so far.");
  } catch (error) {
    say(error.status === 503 ? error.message : "The history needs a connection to your monitor.");
  }
}

function card(entry) {
  const facts = [
    TIME.format(entry.at * 1000),
    entry.ongoing ? "still going on" : entry.duration_s !== null && `for ${duration(entry.duration_s)}`,
    entry.peak_uv ? `up to ${millivolts(entry.peak_uv)}\u00a0mV` : entry.detail,
  ];
  const words = element("span", {}, nameOf(entry), element("small", {}, facts.filter(Boolean).join(", ")));
  const head = element("summary", {}, element("span", { className: "mark", ariaHidden: "true" }), words);
  head.dataset.tone = entry.priority ?? "quiet";
  const body = element("div", {});
  const details = element("details", { className: "card" }, head, body);
  details.addEventListener("toggle", () => (details.open ? showStrip(entry, body) : body.replaceChildren()));
  return details;
}

async function showStrip(entry, body) {
  const caption = element("p", { className: "caption" }, "Loading…");
  body.replaceChildren(caption);
  try {
    const strip = await get("strip", { key: entry.key });
    if (!strip) return void (caption.textContent = "There is no recording of this moment.");
    caption.textContent = [
      `Recorded from ${EXACT_TIME.format(strip.at * 1000)}, not live`,
      gradeOf(entry),
      "one large square: 200 ms by 0.5 mV.",
    ].filter(Boolean).map(capital).join(". ");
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
