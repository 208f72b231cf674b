// A mass spectrum, with the standard's mirrored below it.

import { colour, drawing, plot, stroke } from "./plots.js";

export function drawSpectrum(box, { sticks, standard }) {
  const masses = [...sticks, ...(standard?.sticks ?? [])].filter(([, pct]) => pct >= 0.5).map(([mz]) => mz);
  const limits = masses.length ? [Math.min(...masses) - 5, Math.max(...masses) + 5] : [35, 250];
  const draw = (pen) => {
    drawSticks(pen, sticks, 1, "trace");
    drawSticks(pen, standard?.sticks ?? [], -1, "overlay");
  };
  plot(box, {
    height: 240,
    x: { label: "m/z", range: () => limits },
    y: {
      label: "% of base peak",
      range: () => [standard ? -125 : 0, 125],
      axis: { values: (_, ticks) => ticks.map(Math.abs) },
    },
    series: [{ paths: () => null, points: { show: false } }],
    data: [limits, [0, 0]],
    hooks: { draw: [(chart) => drawing(chart, draw)] },
  });
}

function drawSticks({ ctx, x, y }, sticks, sign, name) {
  const labelled = [];
  Object.assign(ctx, { lineWidth: 2, textAlign: "center", fillStyle: colour("text") });
  for (const [mz, pct] of sticks.toSorted((a, b) => b[1] - a[1])) {
    stroke(ctx, name, [x(mz), y(0)], [x(mz), y(sign * pct)]);
    if (pct < 8 || labelled.some((other) => Math.abs(other - x(mz)) < 20)) continue;
    labelled.push(x(mz));
    ctx.fillText(mz, x(mz), y(sign * pct) - sign * 8);
  }
}
