// The first screen.

import { read } from "./api.js";
import {
  badge,
  capital,
  card,
  count,
  fill,
  h,
  keep,
  meter,
  quiet,
  secondsBetween,
  span,
  table,
  task,
  tone,
  when,
} from "./dom.js";
import { line, padded, plot } from "./plots.js";
import { controls } from "./steering.js";

const FROM_FIELD = ["SAMPLE", "DUP", "MS", "MSD", "SBLK"];
const REQUESTS = {
  pause: "Pausing once the run in hand is done",
  stop: "Stopping once the samples already run have their QC",
  abort: "Stopping now",
};

export function tonight(root, refresh) {
  const [answers, actions, clocks, sequence, devices, notes] = [
    h(".answers"),
    h(".actions"),
    h(""),
    h(""),
    h(""),
    h(""),
  ];
  const signal = liveSignal();
  fill(
    root,
    answers,
    actions,
    h(
      ".columns",
      h(".stack", signal.node, h("section.card", { id: "sequence" }, h("h2", "Sequence"), sequence)),
      h(
        ".stack",
        card("Clocks", clocks),
        h("section.card", { id: "devices" }, h("h2", "Devices"), devices),
        notes,
      ),
    ),
  );
  let drawn = "";
  return async (state) => {
    const minute = Math.floor(new Date(state.now) / 60_000);
    keep(answers, { ...state, now: state.ends_at && span(secondsBetween(state.now, state.ends_at)) }, () =>
      answersOf(state),
    );
    keep(actions, [state.state, state.request, state.files], () => [
      controls(state, refresh),
      h(".links", fileLinks(state.files)),
    ]);
    keep(clocks, [state.clocks, minute], () => clocksOf(state));
    keep(
      notes,
      state.notes,
      () => state.notes.length > 0 && card("Notes", state.notes.toReversed().map(note)),
    );
    showSequence(sequence, state);

    const moment = JSON.stringify([state.state, state.sequence.length, state.ends_at && state.now]);
    if (moment === drawn) return;
    const live = await read("live", { batch: state.batch });
    drawn = moment;
    signal.show(live);
    keep(devices, live.devices, () => devicesOf(live.devices));
  };
}

function answer(id, question, kind, headline, ...details) {
  return h(`section.card.answer.${kind}`, { id }, h("h2", question), h("p.headline", headline), details);
}

function answersOf(state) {
  const pending = state.state === "running" && REQUESTS[state.request];
  const doing = pending || state.reason || (state.state === "running" && state.doing) || "";
  return [
    answer("running", "Is it running?", tone(state.state), capital(state.state), quiet(capital(doing))),
    goodness(state),
    finish(state),
    duties(state),
  ];
}

function verdictOnData({ state, samples, reportable, provisional, in_doubt }) {
  if (in_doubt.length || (state === "finished" && reportable < samples)) {
    return ["warn", reportable + provisional ? "Not all of it" : "Not as it stands"];
  }
  if (reportable === samples) return ["good", "Yes"];
  return reportable + provisional ? ["good", "Yes, so far"] : ["plain", "Too early to say"];
}

function goodness(state) {
  const { samples, reportable, provisional, failed_runs, in_doubt } = state;
  const remarks = [
    (reportable > 0 || !provisional) && `${reportable} of ${samples} reportable`,
    provisional > 0 && `${provisional} of ${samples} awaiting later QC`,
    in_doubt.length > 0 &&
      `in doubt: ${in_doubt.slice(0, 3).join(", ")}${in_doubt.length > 3 ? ` and ${in_doubt.length - 3} more` : ""}`,
    !in_doubt.length && failed_runs > 0 && `${count(failed_runs, "failed run")} on record`,
  ];
  const bar = h(".meter", meter(reportable / samples), meter(provisional / samples, "live"));
  return answer(
    "good",
    "Is the data good?",
    ...verdictOnData(state),
    bar,
    quiet(remarks.filter(Boolean).join("; ")),
  );
}

function finish(state) {
  const ask = (...rest) => answer("finish", "When will it finish?", "plain", ...rest);
  if (state.state === "finished")
    return ask(when(state.ended_at), quiet(`Done, after ${count(state.runs, "run")}`));
  if (!state.ends_at)
    return ask(
      "Not until resumed",
      state.ended_at && quiet([`${capital(state.state)} since `, when(state.ended_at)]),
    );
  const left = `${span(secondsBetween(state.now, state.ends_at))}, ${count(state.runs_to_come, "more run")}`;
  return ask(when(state.ends_at), quiet(state.state === "paused" ? `If resumed now: ${left}` : `In ${left}`));
}

function duties(state) {
  const ask = (...rest) => answer("to-do", "What must I do?", ...rest);
  if (state.to_do.length) {
    return ask(
      tone(state.state) === "bad" ? "bad" : "warn",
      "It needs you",
      h(
        "ul",
        state.to_do.map((text) => h("li", task(text))),
      ),
    );
  }
  if (state.will_hold && !state.request)
    return ask("warn", "It will be held", quiet(capital(state.will_hold)));
  if (state.state === "paused") return ask("warn", "Resume it", quiet("The method's clocks keep running"));
  if (state.state === "finished") return ask("good", "Review and report", quiet("Nothing is unresolved"));
  return ask("good", "Nothing", quiet("It needs no one for now"));
}

export function fileLinks(files) {
  const isReport = ([name]) => name.startsWith("report.");
  const entries = Object.entries(files);
  const link = ([name, href]) =>
    h("a", { href, target: "_blank" }, { "report.html": "Report", "report.pdf": "PDF" }[name] ?? name);
  return [...entries.filter(isReport), ...entries.filter((each) => !isReport(each))].map(link);
}

function clocksOf(state) {
  if (!state.clocks.length) return quiet("None of the method's clocks is running.");
  return state.clocks.map((clock) => {
    const left = secondsBetween(state.now, clock.ends_at);
    const name = h("", capital(clock.what), h("small", "until ", when(clock.ends_at), ` · ${clock.clause}`));
    return h(".line", name, left > 0 ? h("strong", span(left)) : badge("warning", "lapsed"));
  });
}

function devicesOf(devices) {
  if (!devices.length) return quiet("These runs were acquired elsewhere.");
  const telling = devices.filter((device) => device.state || device.trouble);
  const others = devices.filter((device) => !telling.includes(device)).map((device) => device.name);
  const row = (device) =>
    h(
      ".line",
      h("", device.name, h("small", device.kind)),
      h(
        ".value",
        device.state,
        device.as_of && h("small", "read ", when(device.as_of)),
        device.trouble && h("small.problem", device.trouble),
      ),
    );
  return [
    telling.map(row),
    others.length > 0 && quiet(h("small", `Nothing to show for ${others.join(", ")}`)),
  ];
}

const note = ({ at, text }) => h(".line", h("", capital(text), h("small", when(at))));

export function standing(run) {
  if (!FROM_FIELD.includes(run.type) || !["pass", "fail"].includes(run.verdict)) return null;
  if (run.provisional) return badge("awaiting QC");
  return badge({ yes: "reportable", qualified: "qualified", no: "not reportable" }[run.reportable]);
}

function showSequence(node, state) {
  const before = node.querySelector(".scroll");
  const [top, followed] = [before?.scrollTop, node.dataset.top];
  keep(node, [state.sequence, state.to_come], () => sequenceOf(state));
  const scroll = node.querySelector(".scroll");
  if (scroll === before) return;
  // Follow the latest run, unless the reader has scrolled away from it.
  const [heading, ...rows] = scroll.querySelectorAll("tr");
  const first = rows[Math.max(0, state.sequence.length - 6)];
  const following = !before || String(top) === followed;
  scroll.scrollTop = following ? (first?.offsetTop ?? 0) - heading.offsetHeight : top;
  if (following) node.dataset.top = scroll.scrollTop;
}

function sequenceOf(state) {
  const done = state.sequence.map((run) => [
    run.seq,
    [
      h("a", { href: `#/review/${state.batch}/${run.seq}` }, run.name),
      run.reason && !run.provisional && h("small.brief", { title: run.reason }, run.reason),
    ],
    run.type,
    run.position,
    run.verdict !== "being taken" && when(run.at),
    h(".badges", badge(run.verdict), standing(run), run.edited && badge("edited")),
  ]);
  const toCome = state.to_come.map((run, n) => [
    done.length + n + 1,
    run.name,
    run.type,
    run.position,
    when(run.at),
    "to come",
  ]);
  const headings = ["#|number", "Name|name", "Type|wide", "Vial|number wide", "Injected|wide", "Verdict"];
  return table(headings, [...done, ...toCome], (row, n) => row.classList.toggle("quiet", n >= done.length));
}

/** Scaled to what follows the solvent front, but not so far that a clean run's noise looks like a fault. */
function afterFront(chart, low, high, front_min) {
  const [minutes, values] = chart.data;
  const later = values.filter((_, n) => minutes[n] >= front_min);
  return padded(0.04, 0.08)(chart, low, later.length ? Math.max(...later, low + 0.1 * (high - low)) : high);
}

function liveSignal() {
  const [title, boxes] = [h("h2", "Chromatogram"), h("")];
  let [charts, layout] = [[], null];

  function show({ run, traces, run_min, front_min }) {
    fill(
      title,
      run && !run.ended ? "On the column" : "Latest chromatogram",
      run && h("span.subject", run.name),
    );
    const wanted = traces.map((trace) => trace.detector).join();
    if (wanted !== layout) {
      layout = wanted;
      fill(boxes, traces.length ? traces.map(() => h(".plot")) : quiet("No signal has been recorded."));
      charts = traces.map((trace, n) =>
        plot(boxes.children[n], {
          height: traces.length > 1 ? 130 + 16 * n : 240,
          x: {
            label: n === traces.length - 1 ? "min" : undefined,
            range: (_, low, high) => [0, Math.max(run_min, high)],
          },
          y: {
            label: `${trace.detector.toUpperCase()}, ${trace.unit}`,
            range: (chart, low, high) => afterFront(chart, low, high, front_min),
          },
          series: [line("trace")],
          data: [[], []],
        }),
      );
    }
    traces.forEach((trace, n) => charts[n].setData([trace.minutes, trace.values]));
  }

  return { node: h("section.card", { id: "live" }, title, boxes), show };
}
