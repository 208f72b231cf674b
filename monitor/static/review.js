// One run: its chromatogram and spectra, results, checks and manual changes.

import { read } from "./api.js";
import { Chromatogram } from "./chromatogram.js";
import { badge, button, capital, card, field, fill, h, keep, quiet, select, when } from "./dom.js";
import { Editor } from "./editor.js";
import { drawSpectrum } from "./spectrum.js";
import { editLine, minutes, runTables } from "./tables.js";
import { standing } from "./tonight.js";

export function review(root, refresh) {
  const [picker, body] = [h(".picker"), h("")];
  fill(root, picker, body);
  let page = null;
  return async (state, at) => {
    const judged = state.sequence.filter((run) => run.versions);
    const usual = judged.findLast((run) => run.type === "SAMPLE") ?? judged.at(-1) ?? state.sequence[0];
    const row = state.sequence[(at.seq || page?.seq) - 1] ?? usual;
    if (!row) return fill(body, card("Review", quiet("Nothing has been run yet.")));
    keep(picker, [state.sequence, row.seq], () => runPicker(state, row.seq));
    if (page?.seq !== row.seq) page = new RunPage(body, state.batch, row.seq, refresh);
    await page.follow(row);
  };
}

function runPicker(state, seq) {
  const go = (to) => (location.hash = `#/review/${state.batch}/${to}`);
  const choices = state.sequence.map((run) => [
    run.seq,
    `${run.seq}. ${run.name} (${run.type}, ${run.verdict})`,
  ]);
  const runs = Object.assign(
    select("run", choices, () => go(runs.value)),
    { value: seq, ariaLabel: "Run" },
  );
  const step = (text, to) =>
    Object.assign(
      button(text, () => go(to)),
      { disabled: !state.sequence[to - 1] },
    );
  return [step("‹ Previous", seq - 1), runs, step("Next ›", seq + 1)];
}

function editNote(run, analyte, editable) {
  if (!["pass", "fail"].includes(run.verdict)) return "Only a finished run can be changed.";
  if (!analyte) return "Choose an analyte, or click its peak, to redraw it.";
  return editable ? "" : "Nothing can be changed for it.";
}

class RunPage {
  constructor(root, batch, seq, refresh) {
    Object.assign(this, { batch, seq, run: null, analyte: null, turn: 0, versions: -1 });
    this.loading = Promise.resolve();
    this.chromatogram = new Chromatogram(
      (minute) => this.pick(minute),
      (...moved) => this.editor.drag(...moved),
    );
    this.editor = new Editor(this.chromatogram, () => this.load().then(refresh));
    [this.head, this.choices, this.tables, this.history] = [
      h(".run-head"),
      h(".choices"),
      h(".stack"),
      h(""),
    ];
    [this.editTitle, this.editNote, this.spectrum] = [
      h("h2"),
      h("p.quiet"),
      h("section.card", { id: "spectrum", hidden: true }),
    ];
    const editing = h("section.card", this.editTitle, this.editNote, this.editor.node);
    const signal = card(
      "",
      this.head,
      h(".actions", this.choices, this.chromatogram.tools),
      this.chromatogram.box,
    );
    fill(
      root,
      h(".stack", signal, h(".columns.even", h(".stack", this.spectrum, editing, this.history), this.tables)),
    );
  }

  /** A change of standing alone leaves the analyst's work in progress as it is. */
  async follow(row) {
    keep(this.head, row, () => [
      h("h1", row.name),
      h(".badges", badge(row.verdict), standing(row)),
      h("span.quiet", `${row.type} · `, when(row.at, true)),
      row.reason && h("p", capital(row.reason)),
    ]);
    await this.load(() => row.versions > this.versions);
  }

  /** One at a time: a save and the poll both see its new version, and a second load would reset the form. */
  load(isNeeded = () => true) {
    const next = () => isNeeded() && this.reload();
    return (this.loading = this.loading.then(next, next));
  }

  async reload() {
    const run = await read("run", { batch: this.batch, seq: this.seq });
    if (!this.run?.detectors.length) this.showChoices(run);
    this.chromatogram.tools.hidden = !run.detectors.length;
    Object.assign(this, { run, versions: run.versions });
    fill(this.history, run.edits.length > 0 && card("Manual changes", run.edits.map(editLine)));
    await this.show();
  }

  showChoices(run) {
    const whole = () => this.choose("");
    this.detector = select(
      "detector",
      run.detectors.map((name) => [name, name.toUpperCase()]),
      whole,
    );
    this.named = select("analyte", [], () => this.choose(this.named.value));
    this.overlay = select(
      "overlay",
      [["", "None"], ...run.overlays.map((other, n) => [n, `${capital(other.role)}: ${other.name}`])],
      () => this.draw(),
    );
    this.ions = h("input", {
      name: "ions",
      size: 8,
      placeholder: "total",
      onchange: () => this.choose("", this.ions.value),
    });
    fill(
      this.choices,
      run.detectors.length > 1 && field("Detector", this.detector),
      field("Analyte", this.named),
      run.detectors.includes("ms") && field("Ions", this.ions),
      run.detectors.length > 0 && field("Overlay", this.overlay),
    );
  }

  onDetector = () =>
    this.run.analytes.filter((each) => !this.detector.value || each.detector === this.detector.value);

  async choose(name, ions = null) {
    this.analyte = this.onDetector().find((each) => each.name === name);
    this.ions.value = ions ?? this.analyte?.ions.join("+") ?? "";
    await this.show();
    if (!this.chromatogram.chart || !this.analyte) return;
    const { peak, expected_s, role } = this.analyte;
    const [start, end] = peak ? [peak.start_s, peak.end_s] : [0.98 * expected_s, 1.02 * expected_s];
    const margin = (end - start) * (role === "range" ? 0.1 : 1.5);
    if (end) this.chromatogram.zoom((start - margin) / 60, (end + margin) / 60);
  }

  open({ name, detector }) {
    this.detector.value = detector;
    this.choose(name);
    this.head.scrollIntoView({ block: "nearest" });
  }

  async show() {
    this.analyte = this.onDetector().find((each) => each.name === this.analyte?.name);
    const { run, analyte } = this;
    const option = (each) =>
      h("option", { value: each.name }, each.peak || each.area ? each.name : `${each.name} (no peak)`);
    fill(this.named, h("option", { value: "" }, "All"), this.onDetector().map(option)).value =
      analyte?.name ?? "";
    keep(this.tables, run, () => runTables(run, (chosen) => this.open(chosen)));
    await this.draw();
    if (run !== this.run || analyte !== this.analyte) return; // a later choice has overtaken this one
    const editable = this.editor.show(this.batch, run, analyte, this.detector.value);
    fill(this.editTitle, "Manual change", analyte && h("span.subject", analyte.name));
    fill(this.editNote, editNote(run, analyte, editable));
    this.spectrum.hidden = true;
    if (analyte?.peak && analyte.role !== "range") await this.showSpectrum({ analyte: analyte.name });
  }

  async draw() {
    const [detector, ions, turn] = [this.detector.value, this.ions.value.trim(), ++this.turn];
    if (!detector) return this.chromatogram.clear(quiet("This run has no signal to show."));
    const other = this.run.overlays[this.overlay.value];
    const fetched = ({ batch, seq }) => read("trace", { batch, seq, detector, ions });
    try {
      const [trace, overlay] = await Promise.all([fetched(this), other && fetched(other)]);
      if (turn !== this.turn) return;
      const marked = this.onDetector().map((each) => ({ ...each, own: each.ions.join("+") === ions }));
      const label = `${ions ? `m/z ${ions}` : detector.toUpperCase()}, ${trace.unit}`;
      this.chromatogram.show(
        trace,
        overlay,
        marked.filter((each) => each.own || !ions),
        label,
      );
    } catch (error) {
      this.chromatogram.clear(h("p.problem", error.message));
    }
  }

  pick(minute) {
    this.editor.pick(minute);
    const inside = ({ peak }) => peak.start_s <= 60 * minute && 60 * minute <= peak.end_s;
    const offApex = ({ peak }) => Math.abs(peak.apex_s - 60 * minute);
    const [clicked] = this.chromatogram
      .compounds()
      .filter(inside)
      .sort((a, b) => offApex(a) - offApex(b));
    if (clicked && clicked.name !== this.analyte?.name && this.editor.kind.value !== "assign")
      this.choose(clicked.name);
    else this.showSpectrum({ time_s: 60 * minute });
  }

  async showSpectrum(which) {
    if (this.detector.value !== "ms") return;
    this.spectrum.hidden = false;
    try {
      const spectrum = await read("spectrum", { batch: this.batch, seq: this.seq, ...which });
      if (which.analyte && which.analyte !== this.analyte?.name) return;
      const subject = `${which.analyte ? `${which.analyte}, less background,` : "The scan"} at ${minutes(spectrum.time_s)} min`;
      const box = h(".plot");
      fill(
        this.spectrum,
        h("h2", "Spectrum", h("span.subject", subject)),
        box,
        spectrum.standard && quiet(`Below: the standard, ${spectrum.standard.name}`),
      );
      drawSpectrum(box, spectrum);
    } catch (error) {
      fill(this.spectrum, h("p.problem", error.message));
    }
  }
}
