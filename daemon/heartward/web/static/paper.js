// Drawing on ECG paper: a large square is 200 ms by 0.5 mV at every zoom.

export const SQUARE_S = 0.2;
export const SQUARE_PX = 20; // at 1×
const SQUARE_UV = 500;
const FINE_FROM_PX = 40; // below this the millimetre lines would only blur

// Sizes a canvas for the screen's pixels, clears it, and gives what is needed to draw in CSS pixels.
export function sheet(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const [across, down] = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
  const pen = canvas.getContext("2d");
  const style = getComputedStyle(canvas);
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  Object.assign(pen, { lineJoin: "round", textAlign: "center", font: `700 16px ${style.fontFamily}` });
  return { pen, width, height, colour: (name) => style.getPropertyValue(`--${name}`) };
}

export function drawGrid({ pen, width, height, colour }, square_px) {
  pen.fillStyle = colour("paper");
  pen.fillRect(0, 0, width, height);
  const rulings = square_px >= FINE_FROM_PX ? { "fine-grid": square_px / 5, grid: square_px } : { grid: square_px };
  for (const [name, step] of Object.entries(rulings)) {
    pen.fillStyle = colour(name);
    for (let x = 0; x < width; x += step) pen.fillRect(x, 0, 1, height);
    for (let y = 0; y < height; y += step) pen.fillRect(0, y, width, 1);
  }
}

// A frame places signal on the paper: { from_s, to_s, square_px, middle_px, middle }, where the value
// `middle` lies at height `middle_px`. A signal is { start_s, rate_hz, values }, with null where lost.
const xOf = (frame, t_s) => ((t_s - frame.from_s) / SQUARE_S) * frame.square_px;

function indices({ start_s, rate_hz, values }, from_s, to_s) {
  const clamp = (index) => Math.min(Math.max(index, 0), values.length);
  return [clamp(Math.floor((from_s - start_s) * rate_hz)), clamp(Math.ceil((to_s - start_s) * rate_hz) + 1)];
}

// The value to put in the middle of `squares` rows: the level between beats, moved to keep the peaks in
// view, but never so far that the ST segment leaves the paper. Null if nothing is there.
export function bestMiddle(signal, from_s, to_s, squares) {
  const seen = signal.values.slice(...indices(signal, from_s, to_s)).filter((value) => value !== null);
  if (!seen.length) return null;
  seen.sort((a, b) => a - b);
  const level = seen[seen.length >> 1];
  const fits = seen.at(-1) - seen[0] < 0.85 * squares * SQUARE_UV;
  const reach = (squares * SQUARE_UV) / (fits ? 2.8 : 4);
  return level + Math.min(Math.max((seen[0] + seen.at(-1)) / 2 - level, -reach), reach);
}

export function drawSignal({ pen, colour }, frame, signal, ink = "ink") {
  const [first, last] = indices(signal, frame.from_s, frame.to_s);
  Object.assign(pen, { strokeStyle: colour(ink), lineWidth: frame.square_px > SQUARE_PX ? 2.5 : 1.8 });
  pen.beginPath();
  for (let index = first; index < last; index++) {
    const value = signal.values[index];
    if (value === null) continue;
    const x = xOf(frame, signal.start_s + index / signal.rate_hz);
    const y = frame.middle_px - ((value - frame.middle) / SQUARE_UV) * frame.square_px;
    if (index === first || signal.values[index - 1] === null) pen.moveTo(x, y);
    else pen.lineTo(x, y);
  }
  pen.stroke();
}

export function drawLabel({ pen, colour }, text, x, y, ink = "ink") {
  Object.assign(pen, { strokeStyle: colour("paper"), lineWidth: 5, fillStyle: colour(ink) });
  pen.strokeText(text, x, y);
  pen.fillText(text, x, y);
}

export function drawBeats(paper, frame, beats, y) {
  for (const [t_s, label] of beats) {
    if (t_s < frame.from_s || t_s > frame.to_s) continue;
    drawLabel(paper, label, xOf(frame, t_s), y, label === "N" ? "soft" : "axis-y");
  }
}
