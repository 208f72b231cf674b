// A zoomable chromatogram, with baselines, range windows, names, and limits that can be dragged.

import { button, fill, h } from "./dom.js";
import { colour, drawing, line, plot, stroke } from "./plots.js";

const NAME_GAP_PX = 12;

/** The signal at this time, between its two nearest readings. */
export function levelAt({ minutes, values }, minute) {
  let [low, high] = [0, minutes.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (minutes[middle] > minute) high = middle;
    else low = middle;
  }
  const share = Math.min(1, Math.max(0, (minute - minutes[low]) / (minutes[high] - minutes[low] || 1)));
  return values[low] + share * (values[high] - values[low]);
}

export class Chromatogram {
  /** `onPick(minute)` follows a click, and `onDrag(end, minute, level)` a limit that is moved. */
  constructor(onPick, onDrag) {
    Object.assign(this, { onPick, onDrag, chart: null, draft: null, gain: 1 });
    this.box = h(".plot.zoomable");
    const tool = (text, title, act) =>
      Object.assign(
        button(text, () => this.chart && act(), "tool"),
        { title, ariaLabel: title },
      );
    this.tools = h(
      ".buttons",
      tool("‹", "Earlier", () => this.move(-0.4, 1)),
      tool("›", "Later", () => this.move(0.4, 1)),
      tool("+", "Zoom in", () => this.move(0, 0.5)),
      tool("−", "Zoom out", () => this.move(0, 2)),
      tool("↑", "Taller", () => this.amplify(3)),
      tool("↓", "Shorter", () => this.amplify(1 / 3)),
      tool("All", "Whole run", () => this.zoom(-Infinity, Infinity)),
    );
  }

  /** `analytes` have `own` set where this very trace is the one that they were integrated on. */
  show(trace, overlay, analytes, label) {
    const before = this.chart && { ...this.chart.scales.x };
    Object.assign(this, { trace, analytes });
    const data = [
      trace.minutes,
      overlay ? trace.minutes.map((minute) => levelAt(overlay, minute)) : [],
      trace.values,
    ];
    this.chart = plot(this.box, {
      height: innerWidth < 700 ? 300 : 380,
      x: { label: "min" },
      y: { label, range: (_, low, high) => this.heightRange(low, high) },
      series: [line("overlay", { show: Boolean(overlay), width: 1 }), line("trace")],
      data,
      cursor: { y: false, points: { show: false }, drag: { x: true, y: false, dist: 6 } },
      hooks: {
        drawAxes: [(chart) => drawing(chart, (pen) => this.drawAreas(pen))],
        draw: [(chart) => this.drawOver(chart)],
      },
    });
    this.chart.over.onclick = (event) => this.onPick(this.pointed(event)[0]);
    this.handles = ["start", "end"].map((end) => this.handle(end));
    if (before?.max) this.zoom(before.min, before.max, this.gain);
  }

  clear(message) {
    this.chart = null;
    fill(this.box, message);
  }

  heightRange(low, high) {
    const reach = (high - low || 1) / this.gain;
    return [low - 0.08 * reach, low + 1.45 * reach];
  }

  zoom(from, to, gain = 1) {
    const { minutes } = this.trace;
    const [min, max] = [Math.max(from, minutes[0]), Math.min(to, minutes.at(-1))];
    this.gain = gain;
    if (max > min) this.chart.setScale("x", { min, max });
  }

  move(shift, factor) {
    const { min, max } = this.chart.scales.x;
    const [middle, half] = [(min + max) / 2 + shift * (max - min), (factor * (max - min)) / 2];
    this.zoom(middle - half, middle + half, this.gain);
  }

  amplify(factor) {
    this.gain = Math.max(1, this.gain * factor);
    this.move(0, 1);
  }

  /** The limits being drawn, as {start: [minute, level], end: [minute, level]}, or null. */
  setDraft(draft) {
    this.draft = draft;
    this.chart?.redraw(false);
  }

  pointed(event) {
    const { left, top, width, height } = this.chart.over.getBoundingClientRect();
    const within = (value, most) => Math.min(most, Math.max(0, value));
    return [
      this.chart.posToVal(within(event.clientX - left, width), "x"),
      this.chart.posToVal(within(event.clientY - top, height), "y"),
    ];
  }

  handle(end) {
    const node = h(`.handle.${end}`, { hidden: true, title: `Drag the ${end}` });
    node.onpointerdown = (event) => {
      event.preventDefault(); // or uPlot would take the drag for a zoom
      node.setPointerCapture(event.pointerId);
    };
    node.onpointermove = (event) =>
      node.hasPointerCapture(event.pointerId) && this.onDrag(end, ...this.pointed(event));
    node.onclick = (event) => event.stopPropagation();
    this.chart.over.append(node);
    return node;
  }

  drawAreas({ ctx, x, y, height }) {
    const { minutes, values } = this.trace;
    for (const [n, { peak }] of this.ranges().entries()) {
      ctx.fillStyle = colour(n % 2 ? "window-2" : "window-1");
      ctx.fillRect(x(peak.start_s / 60), 0, x(peak.end_s / 60) - x(peak.start_s / 60), height);
    }
    for (const { peak, manual } of this.compounds().filter((each) => each.own)) {
      ctx.fillStyle = colour(manual ? "manual-area" : "area");
      ctx.beginPath();
      ctx.moveTo(x(peak.start_s / 60), y(peak.baseline_start));
      for (
        let n = minutes.findIndex((minute) => minute >= peak.start_s / 60);
        minutes[n] <= peak.end_s / 60;
        n++
      ) {
        ctx.lineTo(x(minutes[n]), y(values[n]));
      }
      ctx.lineTo(x(peak.end_s / 60), y(peak.baseline_end));
      ctx.fill();
    }
  }

  ranges = () => this.analytes.filter((each) => each.peak && each.role === "range");
  compounds = () => this.analytes.filter((each) => each.peak && each.role !== "range");

  drawOver(chart) {
    drawing(chart, (pen) => {
      this.drawBaselines(pen);
      this.drawNames(pen, this.drawWindows(pen));
      this.drawDraft(pen);
    });
  }

  drawBaselines({ ctx, x, y }) {
    for (const { peak, role } of this.analytes.filter((each) => each.peak && each.own)) {
      const ends = [
        [x(peak.start_s / 60), y(peak.baseline_start)],
        [x(peak.end_s / 60), y(peak.baseline_end)],
      ];
      ctx.setLineDash(role === "range" ? [5, 3] : []);
      stroke(ctx, "baseline", ...ends);
      ctx.setLineDash([]);
      for (const [left, top] of ends) stroke(ctx, "baseline", [left, top], [left, top + 5]);
    }
  }

  /** Returns the height that their brackets take up. */
  drawWindows({ ctx, x, width }) {
    const rowEnds = [];
    for (const { name, peak } of this.ranges()) {
      const [left, right] = [x(peak.start_s / 60), x(peak.end_s / 60)];
      if (right < 0 || left > width) continue;
      const start = Math.max(left, 0) + 4;
      const free = rowEnds.findIndex((end) => end <= start);
      const row = free < 0 ? rowEnds.length : free;
      const top = 16 + 18 * row;
      rowEnds[row] = Math.max(right, start + ctx.measureText(name).width);
      stroke(ctx, "quiet", [left, top - 4], [left, top], [right, top], [right, top - 4]);
      ctx.fillStyle = colour("quiet");
      ctx.fillText(name, start, top - 8);
    }
    return 4 + 18 * rowEnds.length;
  }

  /** Where names would collide, the tallest peak keeps its own; zooming in shows the rest. */
  drawNames({ ctx, x, y }, headroom) {
    const taken = [];
    const tops = this.compounds().map((each) => [each, levelAt(this.trace, each.peak.apex_s / 60)]);
    for (const [{ name, peak, manual }, level] of tops.sort((a, b) => b[1] - a[1])) {
      const text = manual ? `${name} (manual)` : name;
      const lowest = ctx.measureText(text).width + headroom;
      const fitsAbove = y(level) - 5 >= lowest;
      const left = x(peak.apex_s / 60) + (fitsAbove ? 0 : 11);
      if (taken.some((other) => Math.abs(other - left) < NAME_GAP_PX)) continue;
      taken.push(left);
      ctx.save();
      ctx.translate(left, fitsAbove ? y(level) - 5 : lowest);
      ctx.rotate(-Math.PI / 2);
      ctx.fillStyle = colour("text");
      ctx.fillText(text, 0, 0);
      ctx.restore();
    }
  }

  drawDraft({ ctx, x, y, width }) {
    const ends = this.draft
      ? [this.draft.start, this.draft.end].map(([minute, level]) => [x(minute), y(level)])
      : [];
    ctx.lineWidth = 2;
    stroke(ctx, "draft", ...ends);
    this.handles.forEach((node, n) => {
      node.hidden = !(ends[n]?.[0] >= -1 && ends[n][0] <= width + 1);
      node.style.left = `${ends[n]?.[0] ?? 0}px`;
    });
  }
}
