// The console's frame. An address is #/view/batch/run, and no batch means the latest.

import { poll, read, takeToken } from "./api.js";
import { batches } from "./batches.js";
import { badge, capital, card, fill, h, keep, quiet } from "./dom.js";
import { dropPlots } from "./plots.js";
import { calibration, charts } from "./quality.js";
import { review } from "./review.js";
import { tonight } from "./tonight.js";

// Each view fills its root and returns the function that brings it up to date.
const VIEWS = {
  overview: ["Overview", tonight],
  review: ["Review", review],
  calibration: ["Calibration", calibration],
  charts: ["Charts", charts],
  batches: ["Batches", batches],
};

let mounted = { key: "", update: null };

function route() {
  takeToken();
  const [, view, batch = "", seq = ""] = location.hash.split("/");
  return { view: Object.hasOwn(VIEWS, view) ? view : "overview", batch, seq: Number(seq) };
}

function showFrame(state, { view, batch }) {
  document.title = `${capital(state.state)} · ${state.bench} · Sparge`;
  keep(document.getElementById("where"), [state.bench, state.batch, state.latest], () => [
    h("strong", state.bench),
    state.batch &&
      h("span.quiet", { title: state.title }, state.method, h("span.wide", ` · batch ${state.batch}`)),
    state.simulated && badge("simulated", "Simulated data"),
    state.latest === false && h("a", { href: "#/" }, "An earlier batch: go to the latest"),
  ]);
  keep(document.getElementById("views"), [view, batch], () =>
    Object.entries(VIEWS).map(([name, [title]]) =>
      h("a", { href: `#/${name}/${batch}`, ariaCurrent: name === view ? "page" : null }, title),
    ),
  );
}

function idle(root) {
  fill(root, card("No batch yet", quiet("This page follows the first batch as soon as it starts.")));
  return () => {};
}

async function step() {
  const at = route();
  const state = await read("state", { batch: at.batch });
  if (JSON.stringify(at) !== JSON.stringify(route())) return;
  showFrame(state, at);
  const key = `${at.view}/${state.batch}`;
  if (key !== mounted.key) {
    const root = h(`.${at.view}`);
    fill(document.getElementById("view"), root);
    mounted = { key, update: (state.batch ? VIEWS[at.view][1] : idle)(root, () => hurry()) };
  }
  await mounted.update(state, at);
  dropPlots();
}

const hurry = poll(step, 1000);
window.addEventListener("hashchange", hurry);
