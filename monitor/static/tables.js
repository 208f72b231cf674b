// The tables of one run under review.

import { badge, button, capital, card, figure, h, table, when } from "./dom.js";

const WORDS = {
  is: "internal standard",
  ph: "pH",
  c: "(°C)",
  ml: "(mL)",
  rsd: "RSD",
  rpd: "RPD",
  rf: "RF",
  rrf: "RRF",
};
const WORST_FIRST = ["fail", "advisory", "not-evaluable", "pass"];

export const minutes = (seconds) => (seconds ? (seconds / 60).toFixed(3) : "");
const unitOf = (unit) => unit.replace(/^ug/, "µg").replace("m3", "m³");

/** `open(analyte)` follows a click on an analyte's name. */
export function runTables(run, open) {
  function link(name, detector) {
    const sought = name.replace("Unadjusted ", "");
    const known = run.analytes.find((each) => each.name === sought && [each.detector, ""].includes(detector));
    return [known ? button(name, () => open(known), "link") : name, known?.manual && badge("edited")];
  }
  return [run.results.length ? results(run, link) : areas(run, link), checks(run), unknowns(run)];
}

const listing = (title, headings, rows) => rows.length > 0 && card(title, table(headings, rows));

function results({ results, dilution }, link) {
  const detector = (each) =>
    each.kind === "surrogate" && h("small", `surrogate, ${each.detector.toUpperCase()}`);
  const rows = results.map((each) => [
    [link(each.analyte, each.detector), detector(each)],
    minutes(each.rt_s),
    each.detected ? h("strong", figure(each.value)) : h("span.quiet", "not detected"),
    each.qualifiers,
    figure(each.rl),
    unitOf(each.unit),
  ]);
  const diluted = Math.abs(dilution - 1) > 0.05 && h("span.subject", `dilution ${figure(dilution)}`);
  const headings = ["Analyte|name", "min|number wide", "Result|number", "Q", "RL|number", "Unit"];
  return Object.assign(listing(["Results", diluted], headings, rows), { id: "results" });
}

function areas({ analytes }, link) {
  const found = analytes.filter((each) => each.area !== null);
  const rows = found.map((each) => [
    link(each.name, each.detector),
    each.detector.toUpperCase(),
    each.role !== "range" && minutes(each.peak?.apex_s),
    figure(each.area, 5),
  ]);
  return listing("Areas", ["Analyte|name", "Detector", "min|number", "Area|number"], rows);
}

function limits({ low, high }) {
  if (low === null) return high !== null && `max ${figure(high)}`;
  return high === null ? `min ${figure(low)}` : `${figure(low)} to ${figure(high)}`;
}

function checkName({ check, analyte, detector, clause }) {
  const what = check.replace(/[^_]+/g, (word) => WORDS[word] ?? word).replaceAll("_", " ");
  const details = [analyte && what, detector.toUpperCase(), clause];
  return [analyte || what, h("small", details.filter(Boolean).join(" · "))];
}

function checks(run) {
  const rank = (check) => WORST_FIRST.indexOf(check.verdict);
  const rows = run.checks
    .toSorted((a, b) => rank(a) - rank(b))
    .map((check) => [checkName(check), figure(check.value, 4), limits(check), badge(check.verdict)]);
  return listing("Checks", ["Check|name", "Value|number", "Limits|number", "Verdict"], rows);
}

function unknowns(run) {
  const rows = run.unknowns.map((each) => [
    each.name,
    minutes(each.rt_s),
    figure(each.match_pct),
    figure(each.area),
  ]);
  return listing("Other peaks", ["Best guess|name", "min|number", "Match, %|number", "Area|number"], rows);
}

export function editLine(edit) {
  const times = [edit.start_s, edit.end_s, edit.apex_s].filter((seconds) => seconds !== null);
  const where = times.length ? `, ${times.map(minutes).join(" to ")} min` : "";
  const what = `${capital(edit.kind)} ${edit.analyte}${where}: ${edit.reason}`;
  return h(".line", h("", what, h("small", `${edit.by}, `, when(edit.at, true))));
}
