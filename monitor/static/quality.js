// Calibration curves and control charts: a list of each, and a plot of the one that is chosen.

import { read } from "./api.js";
import { badge, button, card, field, figure, fill, h, quiet, select, table, when } from "./dom.js";
import { colour, dots, drawing, line, padded, plot, stroke } from "./plots.js";

const CHECKS = {
  recovery: "Recovery, %",
  percent_diff: "Difference, %",
  is_area: "Internal standard area, %",
};
const named = ({ analyte, detector }) =>
  detector && detector !== "ms" ? `${analyte} (${detector.toUpperCase()})` : analyte;

/** A view that is read again whenever another verdict comes in. `chosen` outlives each reading. */
function whenJudged(name, show) {
  return (root) => {
    const chosen = { group: "", item: "" };
    let seen = null;
    return async (state) => {
      const versions = state.sequence.reduce((sum, run) => sum + run.versions, 0);
      if (versions !== seen) show(root, await read(name, { batch: state.batch }), chosen);
      seen = versions;
    };
  };
}

/** `groups` maps a title to its items; `row` gives an item's further cells, and `draw` fills the card. */
function browser(root, chosen, { label, groups, headings, row, draw }) {
  const [detail, list] = [h("section.card"), h("section.card")];
  const picker = select("group", [...groups.keys()], showGroup);
  if (groups.has(chosen.group)) picker.value = chosen.group;
  fill(root, h(".picker", field(label, picker)), h(".columns.even", detail, list));

  function showItem(item) {
    chosen.item = named(item);
    draw(detail, item);
    const items = groups.get(chosen.group);
    list.querySelectorAll("tbody tr").forEach((tr, n) => tr.classList.toggle("chosen", items[n] === item));
  }

  function showGroup() {
    const items = groups.get((chosen.group = picker.value));
    const open = (item) => () => {
      showItem(item);
      detail.scrollIntoView({ block: "nearest" });
    };
    fill(
      list,
      table(
        headings,
        items.map((item) => [button(named(item), open(item), "link"), ...row(item)]),
      ),
    );
    showItem(items.find((item) => named(item) === chosen.item) ?? items[0]);
  }

  showGroup();
}

export const calibration = whenJudged("calibrations", (root, { calibrations, unit, relative }, chosen) => {
  const groups = new Map();
  for (const { title, verdict, calibration, checks } of calibrations.filter(
    (each) => each.calibration.curves.length,
  )) {
    const own = (curve) =>
      checks.filter(
        (check) => check.analyte === curve.analyte && [curve.detector, ""].includes(check.detector),
      );
    const worst = (curve) =>
      ["fail", "advisory", "pass"].find((word) => own(curve).some((check) => check.verdict === word));
    const dropped = calibration.dropped_levels.length
      ? `, without level ${calibration.dropped_levels.join(" and ")}`
      : "";
    groups.set(
      `${title}${dropped}${verdict ? `: ${verdict}` : ""}`,
      calibration.curves.map((curve) => ({ ...curve, verdict: worst(curve) })),
    );
  }
  if (!groups.size) return fill(root, card("Calibration", quiet("No calibration is complete yet.")));
  browser(root, chosen, {
    label: "Calibration",
    groups,
    headings: ["Analyte|name", "Mean RF|number wide", "RSD, %|number", "r|number wide", "Verdict"],
    row: (curve) => [
      figure(curve.mean_rf, 4),
      curve.rsd_pct?.toFixed(1),
      curve.r?.toFixed(4),
      curve.verdict && badge(curve.verdict),
    ],
    draw: (node, curve) => drawCurve(node, curve, unit.replace("ug", "µg"), relative.includes(curve.analyte)),
  });
});

function drawCurve(node, curve, unit, isRelative) {
  const fitted = (amount) => curve.coefficients.reduce((sum, c, power) => sum + c * amount ** power, 0);
  const top = Math.max(...curve.points.map(([amount]) => amount));
  const smooth = Array.from({ length: 43 }, (_, n) => [(n * top) / 40, null]);
  const all = [...smooth, ...curve.points].sort((a, b) => a[0] - b[0]);
  const [x, y] = isRelative ? ["Amount ratio", "Area ratio"] : [`Concentration, ${unit}`, "Area"];
  const rows = curve.points.map(([amount, area]) => [
    figure(amount, 4),
    figure(area, 5),
    figure(area / amount, 4),
    (100 * (area / fitted(amount) - 1)).toFixed(1),
  ]);
  const box = h(".plot");
  const model = { mean: "mean response factor" }[curve.model] ?? curve.model;
  fill(
    node,
    h("h2", "Curve", h("span.subject", `${named(curve)}, ${model}`)),
    box,
    table([`${x}|number`, `${y}|number`, "RF|number", "Off the curve, %|number"], rows),
  );
  plot(box, {
    height: 300,
    x: { label: x },
    y: { label: y, range: padded(0, 0.05) },
    series: [line("quiet"), dots("trace")],
    data: [all.map(([amount]) => amount), all.map(([amount]) => fitted(amount)), all.map(([, area]) => area)],
  });
}

export const charts = whenJudged("charts", (root, answer, chosen) => {
  const groups = new Map();
  for (const chart of answer.charts.toSorted((a, b) => b.points.length - a.points.length)) {
    const title = `${CHECKS[chart.check] ?? chart.check}: ${chart.type}, ${chart.matrix}`;
    groups.set(title, [...(groups.get(title) ?? []), chart]);
  }
  if (!groups.size)
    return fill(
      root,
      card("Control charts", quiet("There are no recoveries or check standards to chart yet.")),
    );
  browser(root, chosen, {
    label: answer.batches > 1 ? `Over ${answer.batches} batches` : "This batch alone",
    groups,
    headings: ["Analyte|name", "n|number", "Mean|number", "SD|number wide", "Latest"],
    row: (chart) => [
      chart.points.length,
      figure(chart.mean),
      figure(chart.sd, 2),
      badge(chart.points.at(-1).flag || (chart.control ? "in control" : "no limits yet")),
    ],
    draw: (node, chart) => drawChart(node, chart, answer.fewest_points),
  });
});

function drawChart(node, chart, fewest) {
  const rules = [
    [[chart.mean], "quiet", [], "mean"],
    [chart.warning ?? [], "warn", [2, 3], "2 SD"],
    [chart.control ?? [], "warn", [6, 3], "3 SD"],
    [chart.in_force.filter((limit) => limit !== null), "bad", [], "method limit"],
  ];
  const values = chart.points.map((point) => point.value);
  const levels = [...values, ...rules.flatMap(([each]) => each)];
  const drawRules = ({ ctx, y, width }) => {
    for (const [each, name, dash, text] of rules) {
      ctx.setLineDash(dash);
      ctx.fillStyle = colour(name);
      for (const level of each) {
        stroke(ctx, name, [0, y(level)], [width, y(level)]);
        ctx.fillText(text, name === "bad" ? width - ctx.measureText(text).width - 4 : 4, y(level) - 7);
      }
    }
  };
  const link = (point) => h("a", { href: `#/review/${point.batch}/${point.seq}` }, point.name);
  const rows = chart.points.map((point, n) => [
    n + 1,
    link(point),
    when(point.at, true),
    figure(point.value, 4),
    point.flag && badge(point.flag),
  ]);
  const box = h(".plot");
  const early = !chart.control && quiet(`The laboratory's own limits need ${fewest} points.`);
  fill(
    node,
    h("h2", "Control chart", h("span.subject", named(chart))),
    box,
    early,
    table(["#|number", "Run|name", "Injected|wide", "Value|number", ""], rows.reverse()),
  );
  plot(box, {
    height: 300,
    x: {
      label: "Point",
      range: () => [0, values.length + 1],
      axis: { incrs: [1, 2, 5, 10, 20, 50, 100, 200, 500] },
    },
    y: {
      label: CHECKS[chart.check],
      range: () => padded(0.1, 0.1)(null, Math.min(...levels), Math.max(...levels)),
    },
    series: [line("trace"), dots("trace", 6), dots("bad")],
    data: [
      values.map((_, n) => n + 1),
      values,
      values,
      chart.points.map((point) => (point.flag ? point.value : null)),
    ],
    hooks: { drawAxes: [(drawn) => drawing(drawn, drawRules)] },
  });
}
