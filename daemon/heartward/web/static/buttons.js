// Sends a press to the device, and says plainly when it did not get there.

import { post } from "./api.js";
import { byId, setText } from "./dom.js";

const NOTICE_MS = 8000;
const NOT_SENT = "That did not reach your monitor. Use the button on your device.";
const CHANGED = "The alarm has changed. Please read it again.";

let timer;

function notify(text) {
  const [shown, other] = byId("alarm").open ? ["alarm-notice", "notice"] : ["notice", "alarm-notice"];
  setText(shown, text);
  setText(other, "");
  clearTimeout(timer);
  if (text) timer = setTimeout(() => notify(""), NOTICE_MS);
}

export async function press(name, { body, done = "" } = {}) {
  try {
    await post(name, body);
    notify(done);
  } catch (error) {
    notify(error.status === 409 ? CHANGED : NOT_SENT);
  }
}

export function offerCall(id, number) {
  byId(id).hidden = !number;
  byId(id).href = `tel:${number ?? ""}`;
  setText(id, `Call ${number}`);
}
