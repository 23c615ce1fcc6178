// The buttons that act on a device. Stop acts at once; the others say what they will do first.

import { post } from "./api.js";
import { ask, h, toast } from "./dom.js";
import { percent } from "./format.js";
import { name } from "./status.js";

const choice = (value, text) =>
  h("label", h("input", { type: "radio", name: "ended", value, required: true }), ` ${text}`);

const QUESTIONS = {
  start: () => ["Start", h("p", "The actuator will move. Make sure that nobody is near it.")],
  setpoint: () => [
    "Change the setpoint of",
    h("p", "The pressure or stroke that its control aims at, in the unit of its config. The actuator may move."),
    h("label", "New setpoint", h("input", { name: "value", type: "number", step: "any", required: true })),
  ],
  tare: () => ["Tare", h("p", "The present readings become zero. Do this only at rest and vented.")],
  clear: () => ["Clear the trips of", h("p", "Find the cause first. The channel stays stopped.")],
  replace: (muscle) => [
    "Record a new muscle on",
    h("p", `This closes the history of the present one at ${percent(muscle.damage)} of its life, and counts from zero.`),
    choice("failed", "The old one failed"),
    choice("retired", "The old one was taken out intact"),
  ],
  restore: (_, earlier) => [
    "Restore the total of",
    h("p", `The device adds the damage of ${earlier} to its count. Do this only if that muscle is still fitted, and the board lost its memory.`),
  ],
};

const VERBS = { stop: "Stop", start: "Start", setpoint: "Setpoint", clear: "Clear trips", tare: "Tare", replace: "Replace", restore: "Restore" };

export function button(command, earlier) {
  const attributes = { "data-do": "command", value: command, "data-earlier": earlier };
  return h(command === "stop" ? "button.stop" : "button", attributes, VERBS[command]);
}

export function buttons(muscle) {
  if (!muscle.current) return [];
  const valve = muscle.state !== "monitoring" ? ["stop", "start", "setpoint"] : [];
  return [...valve, ...(muscle.trips.length ? ["clear"] : []), "tare", "replace"].map((each) => button(each));
}

export async function send(muscle, command, earlier) {
  let fields = {};
  if (command !== "stop") {
    const [title, ...body] = QUESTIONS[command](muscle, earlier);
    fields = await ask(`${title} ${name(muscle)}?`, command === "setpoint" ? "Set" : VERBS[command], ...body);
    if (!fields) return;
  }
  if ("value" in fields) fields.value = Number(fields.value);
  toast(`${VERBS[command]}: waiting for ${muscle.device}…`);
  await post(`devices/${muscle.device}/commands`, { command, channel: muscle.channel, muscle: earlier, ...fields });
  toast(`${VERBS[command]}: done by ${muscle.device}`);
}
