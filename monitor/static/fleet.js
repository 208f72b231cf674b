// Every bench on one page, those that need someone first.

import { poll, read, takeToken } from "./api.js";
import {
  badge,
  capital,
  fill,
  h,
  keep,
  meter,
  quiet,
  secondsBetween,
  span,
  task,
  tone,
  when,
} from "./dom.js";

const URGENCY = ["bad", "warn", "live", "good", "plain"];
const byName = new Intl.Collator("en", { numeric: true }).compare;
const grid = document.getElementById("benches");
const cards = new Map();
let revision = 0;

const isGone = ({ connection }) => ["lost", "silent"].includes(connection);
const stateOf = (bench) => (isGone(bench) ? bench.connection : (bench.status?.state ?? "unknown"));

function toneOf(bench) {
  if (stateOf(bench) === "finished" && bench.status.to_do.length) return "warn";
  return bench.connection === "closed" && stateOf(bench) === "running" ? "plain" : tone(stateOf(bench));
}

function describe(bench) {
  const { status } = bench;
  const title = h(
    ".line",
    h("strong", bench.name),
    h(".badges", status?.simulated && badge("simulated"), badge(stateOf(bench))),
  );
  if (!status?.batch) return [title, quiet("No batch")];
  const { reportable, provisional, samples, in_doubt, to_do } = status;
  return [
    title,
    h(
      "p.doing",
      isGone(bench)
        ? `Last known to be ${status.state}. Check its PC and network.`
        : capital(status.reason || status.doing),
    ),
    to_do.length > 0 && h("p", task(to_do[0]), to_do.length > 1 && ` (and ${to_do.length - 1} more)`),
    h(".meter", meter(reportable / samples), meter(provisional / samples, "live")),
    h(
      "small",
      `${status.method} · ${reportable} of ${samples} reportable`,
      in_doubt.length > 0 && ` · ${in_doubt.length} in doubt`,
      status.ends_at && [" · ends ", when(status.ends_at)],
    ),
  ];
}

function show(bench) {
  if (!cards.has(bench.name)) {
    const [body, age] = [h(""), h("small.age")];
    cards.set(bench.name, { body, age, node: h("section", body, age) });
  }
  const card = Object.assign(cards.get(bench.name), { bench });
  card.node.className = `card answer bench ${toneOf(bench)}`;
  card.node.dataset.sentAt = bench.status?.sent_at ?? "";
  keep(card.body, [bench.connection, { ...bench.status, sent_at: null }], () => describe(bench));
}

function showAge({ bench, age }, now) {
  const heard = bench.heard_at ? `${span(secondsBetween(bench.heard_at, now))} ago` : "never";
  keep(age, [heard, bench.connection], () =>
    bench.connection === "closed" ? `Signed off; last heard ${heard}` : `Heard ${heard}`,
  );
}

async function step() {
  takeToken();
  const fleet = await read("fleet", { since: revision });
  revision = fleet.revision;
  fleet.benches.forEach(show);
  for (const name of cards.keys()) if (!fleet.names.includes(name)) cards.delete(name);
  const rank = ({ bench }) => URGENCY.indexOf(toneOf(bench));
  const sorted = [...cards.values()].sort((a, b) => rank(a) - rank(b) || byName(a.bench.name, b.bench.name));
  keep(
    grid,
    sorted.map(({ bench }) => bench.name),
    () => (sorted.length ? sorted.map(({ node }) => node) : quiet("No bench has published yet.")),
  );
  sorted.forEach((card) => showAge(card, fleet.now));
  const needy = sorted.filter((card) => rank(card) < 2).length;
  const benches = sorted.length === 1 ? "1 bench" : `${sorted.length} benches`;
  fill(
    document.getElementById("where"),
    h("strong", benches),
    h("span.quiet", needy ? `${needy} in need of someone` : "all in order"),
  );
  if (fleet.trouble) throw new Error(`The broker at ${fleet.broker} is out of reach: ${fleet.trouble}.`);
}

poll(step, 200);
