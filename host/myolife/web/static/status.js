// How a muscle's condition is shown, the same on every page.

import { h } from "./dom.js";
import { duration, percent, words } from "./format.js";

const SOON = 0.8; // of the B10 life: the first default alert

export const name = (muscle) => `${muscle.device} / ${muscle.channel}`;
export const path = (muscle) => `muscles/${muscle.device}/${muscle.channel}`;
export const pastB10 = (muscle) => muscle.damage >= muscle.b10_damage;
export const fitted = (muscle) => muscle.current && !muscle.ended;
// A device goes on forecasting after a burst, from the duty before it.
export const outlook = (muscle) => (fitted(muscle) && !muscle.trips.includes("rupture") ? muscle.forecast : null);
export const tripped = (muscle) => muscle.trips.map(words).join(", ");

function wear(muscle) {
  if (pastB10(muscle)) return "bad";
  return muscle.damage >= SOON * muscle.b10_damage ? "warn" : "good";
}

export const badge = (tone, text) => h(`span.badge.${tone}`, text);

/** Everything that holds, not only the worst: a silent muscle must say so whatever else it is. */
export function badges(muscle) {
  if (!fitted(muscle)) {
    return h("span.badges", badge("dim", `× ${muscle.ended ?? "no longer fitted"}`));
  }
  const all = [
    muscle.stale && badge("silent", muscle.online === false ? "? Offline" : "? Silent"),
    muscle.trips.length > 0 && badge("bad", "■ Tripped"),
    wear(muscle) === "bad" && badge("bad", "▲ Replace"),
    wear(muscle) === "warn" && badge("warn", "◆ Due soon"),
    muscle.agreement === "disagrees" && badge("odd", "≠ Disagrees"),
    muscle.limit?.reachable === false && badge("warn", "▼ Misses target"),
  ].filter(Boolean);
  return h("span.badges", all.length ? all : badge("good", "● OK"));
}

export function gauge(muscle, silent = muscle.stale) {
  return h(`span.gauge.${silent ? "silent" : wear(muscle)}`, {
    style: `--used: ${Math.min(100, 100 * muscle.damage)}%; --b10: ${100 * muscle.b10_damage}%`,
    role: "img",
    "aria-label": `${percent(muscle.damage)} of life used; B10 is at ${percent(muscle.b10_damage)}`,
  });
}

export function timeToB10(muscle) {
  if (pastB10(muscle)) return "passed";
  if (!fitted(muscle) || muscle.trips.includes("rupture")) return "–";
  if (muscle.forecast) return duration(muscle.forecast.b10_s);
  return muscle.cycles > 0 && muscle.damage === 0 ? "no damage" : "idle";
}

export function difference(muscle) {
  const value = 100 * muscle.relative_difference;
  if (Math.abs(value) < 0.005) return "less than 0.01\u00a0%";
  return `${value < 0 ? "−" : "+"}${Math.abs(value).toFixed(Math.abs(value) < 1 ? 2 : 1)}\u00a0%`;
}
