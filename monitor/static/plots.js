// uPlot, dressed like the page and as wide as its box.

import { figure } from "./dom.js";

const FONT = "system-ui, sans-serif";
const plots = new Map();

export const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`).trim();
export const line = (name, more = {}) => ({
  stroke: () => colour(name),
  width: 1.25,
  pxAlign: 0,
  points: { show: false },
  ...more,
});

export function dots(name, size = 8) {
  const paint = () => colour(name);
  return { paths: () => null, stroke: paint, points: { show: true, size, fill: paint, stroke: paint } };
}

const brief = (value) =>
  Math.abs(value) >= 1e5
    ? value.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 5 })
    : figure(value, 6);

function axis(label, more) {
  const rule = { stroke: () => colour("grid"), width: 1 };
  const values = (_, ticks) => ticks.map(brief);
  const fonts = { font: `11px ${FONT}`, labelFont: `11px ${FONT}`, labelSize: 16 };
  return {
    label,
    values,
    stroke: () => colour("quiet"),
    grid: rule,
    ticks: { ...rule, size: 4 },
    ...fonts,
    ...more,
  };
}

/** `x` and `y` each have a label, and may have a range function and axis settings. */
export function plot(box, { height, x, y, series, data, ...more }) {
  box.replaceChildren();
  const options = {
    width: box.clientWidth,
    height,
    padding: [8, 12, 0, 0],
    legend: { show: false },
    cursor: { show: false },
    scales: { x: { time: false, range: x.range }, y: { range: y.range } },
    axes: [axis(x.label, { size: 26, ...x.axis }), axis(y.label, { size: 52, ...y.axis })],
    series: [{}, ...series],
    ...more,
  };
  const chart = new uPlot(options, data, box);
  const observer = new ResizeObserver(() => {
    if (box.clientWidth && box.clientWidth !== chart.width) chart.setSize({ width: box.clientWidth, height });
  });
  observer.observe(box);
  plots.set(chart, observer);
  return chart;
}

/** Let go of the plots that have left the page. */
export function dropPlots() {
  for (const [chart, observer] of plots) {
    if (chart.root.isConnected) continue;
    observer.disconnect();
    chart.destroy();
    plots.delete(chart);
  }
}

/** Draw inside the plot's area, in CSS pixels from its top left corner. */
export function drawing(chart, draw) {
  const { ctx, bbox } = chart;
  const [width, height] = [bbox.width / uPlot.pxRatio, bbox.height / uPlot.pxRatio];
  ctx.save();
  ctx.translate(bbox.left, bbox.top);
  ctx.scale(uPlot.pxRatio, uPlot.pxRatio);
  ctx.beginPath();
  ctx.rect(0, 0, width, height);
  ctx.clip();
  Object.assign(ctx, { font: `11px ${FONT}`, textAlign: "left", textBaseline: "middle", lineWidth: 1 });
  ctx.setLineDash([]);
  draw({
    ctx,
    width,
    height,
    x: (value) => chart.valToPos(value, "x"),
    y: (value) => chart.valToPos(value, "y"),
  });
  ctx.restore();
}

export function stroke(ctx, name, ...points) {
  ctx.strokeStyle = colour(name);
  ctx.beginPath();
  points.forEach((point) => ctx.lineTo(...point));
  ctx.stroke();
}

/** A range function that leaves these shares of the data's span free, below and above. */
export const padded = (below, above) => (_, low, high) => {
  const reach = high - low || Math.abs(high) || 1;
  return [low - below * reach, high + above * reach];
};
