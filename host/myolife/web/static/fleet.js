// The fleet: what to replace next, the robots, and one page of muscles.

import { download, get, getPage } from "./api.js";
import { byId, h, mount, show } from "./dom.js";
import { ago, counted, duration, percent, whole, words } from "./format.js";
import { badge, badges, difference, gauge, name, outlook, pastB10, path, timeToB10, tripped } from "./status.js";

const PAGE = 50;
const ROBOTS = 4;
const FILTERS = { tripped: "Tripped", replace: "Replace", disagrees: "Disagrees", stale: "Silent" };
const KINDS = { sfm: "straight-fibre", mckibben: "McKibben", link: "elastic link" };

const view = () => new URLSearchParams(location.hash.split("?")[1]);
const link = (muscle) => h("a", { href: `#/${path(muscle)}` }, name(muscle));

function selection() {
  return new URLSearchParams([...view()].filter(([key]) => key === "search" || key === "condition"));
}

/** The view lives in the address, so that it can be shared and Back returns to it. */
function change(values) {
  const kept = Object.entries({ ...Object.fromEntries(view()), page: "", ...values });
  location.replace(`#/?${new URLSearchParams(kept.filter(([, value]) => value))}`);
}

export const actions = {
  filter: ({ value }) => change({ condition: value }),
  page: ({ value }) => change({ page: value }),
  export: () => download(`muscles.csv?${selection()}`, "muscles.csv"),
};

/** Fetches what the page needs, and returns the function that draws it. */
export async function load(summary) {
  const page = Math.max(1, parseInt(view().get("page")) || 1);
  const search = view().get("search") ?? "";
  const [urgent, listed, robots] = await Promise.all([
    page > 1 || String(selection()) ? get(`muscles?limit=${PAGE}`) : null,
    getPage(`muscles?${selection()}&limit=${PAGE}&offset=${(page - 1) * PAGE}`),
    getPage(`robots?limit=${ROBOTS}&search=${encodeURIComponent(search)}`),
  ]);
  const most = urgent ?? listed.rows;
  return () => {
    document.title = "Fleet · myolife";
    if (!most.length) return drawEmpty(summary);
    if (page > 1 && !listed.rows.length) return change({});
    if (mount("fleet-page")) byId("search").oninput = (event) => change({ search: event.target.value });
    if (document.activeElement !== byId("search")) byId("search").value = search;
    show(byId("next"), headline(most, summary));
    show(byId("robots"), robots.rows.length > 0 && robotCards(robots));
    show(byId("filters"), filters(summary.conditions));
    show(byId("rows"), listed.rows.map((muscle) => row(muscle, summary.time_ms)));
    show(byId("pager"), pager(page, listed.total));
  };
}

function drawEmpty({ broker, refused }) {
  mount("empty-page");
  show(byId("broker"), broker);
  const local = /\/\/(127\.|localhost|\[::1\])/.test(broker);
  show(
    byId("broker-note"),
    local && ["If that is the embedded broker, no board can reach it: start the service with ",
      h("code", "--broker URL"), " and one on your network. "],
    refused > 0 && h("b", `${counted(refused, "message")} arrived but could not be used: the service's log says why.`),
  );
}

function headline(urgent, { conditions }) {
  const fitted = urgent.filter((muscle) => !muscle.ended);
  const soonest = fitted.filter((muscle) => muscle.forecast).sort((a, b) => a.forecast.b10_s - b.forecast.b10_s)[0];
  const [stopped, worn] = [fitted.find((muscle) => muscle.trips.length), fitted.find(pastB10)];
  const silent = fitted.find((muscle) => muscle.stale);
  // When doubted muscles fill the page, the one that is due first may lie beyond it.
  const doubted = urgent.at(-1).condition === "disagrees" ? fitted[0] : undefined;
  const first = stopped ?? worn ?? doubted ?? soonest ?? silent;
  let title = ["Nothing is wearing at present"];
  if (stopped) title = [stopped.trips.includes("end_of_life") ? "Replace " : "Inspect ", link(stopped), ` now: ${tripped(stopped)}`];
  else if (worn) title = ["Replace ", link(worn), " now"];
  else if (doubted) title = ["Check ", link(doubted), ": the offline model disagrees"];
  else if (soonest) title = ["Replace ", link(soonest), ` within ${duration(soonest.forecast.b10_s)} of operation`];
  else if (silent) title = ["Check ", link(silent), ": it is silent"];
  const others = [
    conditions.tripped && `${whole(conditions.tripped)} tripped`,
    conditions.replace && `${whole(conditions.replace)} past B10`,
    conditions.disagrees && `${whole(conditions.disagrees)} not matching the offline model`,
    conditions.stale && `${whole(conditions.stale)} silent`,
  ].filter(Boolean);
  return [
    h("h1", title),
    h("p",
      first?.stale && first === (stopped ?? worn ?? doubted ?? soonest) && "It is silent, so this is its last known state. ",
      first?.illustrative && "Its life curve is illustrative. ",
      others.length ? `In the fleet: ${others.join(", ")}. ` : "No trips, nothing past B10, and every device is reporting. ",
      fitted.some((muscle) => muscle.scatter_assumed) && "B10 rests on an assumed scatter."),
  ];
}

function robotCards({ rows, total }) {
  const card = (robot) => {
    const part = robot.limited_by;
    const left = robot.tripped ? "tripped" : robot.b10_s === null ? "idle" : robot.b10_s === 0 ? "past B10" : `${duration(robot.b10_s)} to B10`;
    return h("article.card.robot",
      h("header",
        h("a", { href: `#/?search=${encodeURIComponent(robot.robot)}` }, robot.robot),
        h("b", { title: "Operating time until one in ten such robots has lost any part" }, left)),
      gauge(part, robot.stale > 0),
      h("small", `${counted(robot.parts, "part")}, limited by `, link(part), ".",
        part.b10_s > 0 && duration(part.b10_s) !== duration(robot.b10_s) && ` That part alone has ${duration(part.b10_s)}; the others add their risk.`),
      h("span.badges",
        robot.tripped > 0 && badge("bad", `■ ${robot.tripped} tripped`),
        robot.stale > 0 && badge("silent", `? ${robot.stale} silent`),
        robot.illustrative && badge("dim", "illustrative curve")));
  };
  return [
    h("div.robots", rows.map(card)),
    total > rows.length && h("p.note", `The ${rows.length} most urgent of ${whole(total)} robots. Search finds the others.`),
  ];
}

function filters(conditions) {
  const chosen = view().get("condition") ?? "";
  const chip = (value, ...label) =>
    h("button", { "data-do": "filter", value, "aria-pressed": String(value === chosen) }, label);
  return [
    chip("", "All"),
    Object.entries(FILTERS)
      .filter(([key]) => conditions[key] || key === chosen)
      .map(([key, label]) => chip(key, label, h("b", whole(conditions[key])))),
  ];
}

function row(muscle, nowMs) {
  const about = [muscle.robot !== muscle.device && muscle.robot, KINDS[muscle.kind] ?? muscle.kind, muscle.illustrative && "illustrative curve"];
  return h(muscle.stale ? "tr.silent-row" : "tr", { "data-href": `#/${path(muscle)}` },
    h("td", link(muscle), h("small", about.filter(Boolean).join(" · "))),
    h("td", badges(muscle)),
    h("td.used", h("div", h("span", percent(muscle.damage)), gauge(muscle))),
    h(`td.due.number${outlook(muscle) || pastB10(muscle) ? ".timed" : ""}`, timeToB10(muscle)),
    h("td.state", muscle.stale && "was ", words(muscle.state),
      h("small", muscle.trips.length ? tripped(muscle) : muscle.limit?.enforced && `${String(muscle.limit.input).split("_")[0]} limited`)),
    h("td.agrees", agreement(muscle)),
    h("td.seen.number", ago((nowMs - muscle.seen_ms) / 1000)));
}

function agreement(muscle) {
  if (muscle.agreement === "unverified") return "– unverified";
  const verdict = muscle.agreement === "agrees"
    ? "✓ agrees"
    : h("span.toned.odd", `≠ ${muscle.relative_difference === null ? "disagrees" : difference(muscle)}`);
  return [verdict, muscle.unverified_share >= 0.01 && h("small", `${percent(muscle.unverified_share)} unverified`)];
}

function pager(page, total) {
  if (!total) return h("span.note", "No muscle matches.");
  const turn = (label, to) =>
    h("button", { "data-do": "page", value: to, disabled: to < 1 || (to - 1) * PAGE >= total }, label);
  if (total <= PAGE) return h("span.note", counted(total, "muscle"));
  const range = `${whole((page - 1) * PAGE + 1)}–${whole(Math.min(total, page * PAGE))} of ${whole(total)}`;
  return [h("span.note", range), turn("Previous", page - 1), turn("Next", page + 1)];
}
