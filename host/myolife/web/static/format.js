// Numbers and times as a person would write them.

const SPANS = [[31557600, "years"], [86400, "days"], [3600, "h"], [60, "min"]];
const UNITS = { mpa: "MPa", kpa: "kPa", gpa: "GPa", deg: "°", nm: "N·m", n: "N" };

export const whole = (value) => Math.round(value).toLocaleString("en");
export const unit = (name) => UNITS[name] ?? name;
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const words = (name) => name.replaceAll("_", " ");
export const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;

export function digits(value, count = 3) {
  const far = value !== 0 && (Math.abs(value) < 1e-4 || Math.abs(value) >= 1e12);
  if (far) return value.toExponential(count - 1);
  return value.toLocaleString("en", { maximumSignificantDigits: count });
}

export function percent(share) {
  const value = 100 * share;
  if (value > 0 && value < 0.001) return "< 0.001\u00a0%";
  return `${value < 1 ? digits(value, 2) : value < 1000 && value !== 100 ? value.toFixed(1) : whole(value)}\u00a0%`;
}

/** The size in seconds and the name of the unit that suits this span. */
export const spanUnit = (seconds) => SPANS.find(([size]) => seconds >= 2 * size) ?? [1, "s"];

export function duration(seconds) {
  const [size, name] = spanUnit(seconds);
  const amount = seconds / size;
  if (name === "years" && amount > 100) return "> 100\u00a0years";
  return `${amount < 10 && size > 1 ? amount.toFixed(1) : whole(amount)}\u00a0${name}`;
}

export const ago = (seconds) => (seconds < 2 ? "just now" : `${duration(seconds)} ago`);

/** Local time as `2026-03-01 14:05:09`, which is also how Plotly takes dates. */
export function moment(ms, length = 19) {
  const local = new Date(ms - new Date(ms).getTimezoneOffset() * 60000);
  return Number.isNaN(+local) ? "" : local.toISOString().slice(0, length).replace("T", " ");
}
