// The form for manual changes. Each is recorded with a name and a reason, and the automatic result is kept.

import { change } from "./api.js";
import { levelAt } from "./chromatogram.js";
import { field, fill, h, onSubmit, select } from "./dom.js";

const LIMITS = ["start_s", "end_s", "baseline_start", "baseline_end"];
const KINDS = {
  redraw: {
    title: "Redraw its limits",
    needs: LIMITS,
    hint: "Drag the two markers, or type the limits. An empty baseline lies on the signal.",
  },
  assign: {
    title: "Assign another peak",
    needs: ["apex_s"],
    hint: "Click the peak that is this compound, or type its time.",
  },
  reject: { title: "Reject its peak", needs: [], hint: "The compound is reported as not detected." },
  interference: {
    title: "Note an obvious interference",
    needs: [],
    hint: "For a surrogate or internal standard that is out for that reason.",
  },
  exclude: {
    title: "Exclude a peak from the ranges",
    needs: ["apex_s", "compound"],
    hint: "Click a peak that is no petroleum hydrocarbon, and name it.",
  },
  "drop-level": {
    title: "Drop this level from the curve",
    needs: [],
    hint: "Only as far as the method allows.",
  },
};
const RANGE_HINT =
  "The markers' times fix a range's window. Drag its ends up or down to move the baseline, or type the levels.";

function kindsFor(run, analyte) {
  const signal = run.detectors.length > 0;
  const compound = analyte && analyte.role !== "range";
  return Object.entries({
    redraw: signal && analyte && (compound || analyte.peak),
    assign: signal && compound,
    reject: signal && compound && analyte.peak,
    interference: ["surrogate", "internal"].includes(analyte?.role),
    exclude: signal && !compound && run.analytes.some((each) => each.role === "range"),
    "drop-level": run.is_standard,
  }).flatMap(([kind, fits]) => (fits ? [kind] : []));
}

export class Editor {
  constructor(chromatogram, onSaved) {
    this.chromatogram = chromatogram;
    const number = (name) =>
      h("input", { name, type: "number", step: "any", oninput: () => this.typed(name) });
    const text = (name, value = "") => h("input", { name, value, required: true });
    this.kind = select("kind", [], () => this.choose());
    this.fields = {
      start_s: field("Start, min", number("start_s")),
      end_s: field("End, min", number("end_s")),
      baseline_start: field("Baseline at start", number("baseline_start")),
      baseline_end: field("Baseline at end", number("baseline_end")),
      apex_s: field("Apex, min", number("apex_s")),
      compound: field("Compound", text("compound")),
    };
    [this.hint, this.saved] = [h("p.quiet"), h("p.saved", { role: "status" })];
    const [submit, problem] = [h("button.primary", "Save the change"), h("p.problem", { role: "alert" })];
    this.node = h(
      "form",
      { id: "edit" },
      field("Change", this.kind),
      this.hint,
      h(".fields", Object.values(this.fields)),
      h(
        ".fields",
        field("Your name", text("by", localStorage.getItem("analyst") ?? "")),
        field("Reason", text("reason")),
      ),
      problem,
      h(".buttons", submit, this.saved),
    );
    this.problem = problem;
    this.inputs = this.node.elements;
    onSubmit(this.node, submit, problem, async (fields) => {
      fill(this.saved);
      const { changed } = await change("edit", {
        batch: this.batch,
        seq: this.run.seq,
        edit: this.editFrom(fields),
      });
      localStorage.setItem("analyst", fields.by);
      this.inputs.reason.value = "";
      await onSaved();
      fill(
        this.saved,
        changed.length > 1
          ? `Saved. Batches ${changed.join(", ")} were recalculated.`
          : "Saved and recalculated.",
      );
    });
  }

  /** Returns whether there is anything that could be changed. */
  show(batch, run, analyte, detector) {
    Object.assign(this, { batch, run, analyte, detector });
    const kinds = ["pass", "fail"].includes(run.verdict) ? kindsFor(run, analyte) : [];
    fill(
      this.kind,
      kinds.map((value) => h("option", { value }, KINDS[value].title)),
    );
    this.node.hidden = !kinds.length;
    const { peak, expected_s } = analyte ?? {};
    const isRange = analyte?.role === "range";
    const minutes = (seconds) => (Number.isFinite(seconds) ? +(seconds / 60).toFixed(5) : "");
    this.inputs.start_s.value = minutes(peak?.start_s ?? expected_s * 0.99);
    this.inputs.end_s.value = minutes(peak?.end_s ?? expected_s * 1.01);
    this.inputs.start_s.readOnly = this.inputs.end_s.readOnly = isRange;
    for (const name of ["baseline_start", "baseline_end"])
      this.inputs[name].value = peak ? +peak[name].toPrecision(7) : "";
    this.inputs.apex_s.value = "";
    this.choose();
    return kinds.length > 0;
  }

  choose() {
    const { needs = [], hint = "" } = KINDS[this.kind.value] ?? {};
    for (const [name, label] of Object.entries(this.fields)) {
      label.hidden = this.inputs[name].disabled = !needs.includes(name);
      this.inputs[name].required = !name.startsWith("baseline");
    }
    fill(this.hint, needs === LIMITS && this.analyte.role === "range" ? RANGE_HINT : hint);
    [this.saved, this.problem].forEach((node) => fill(node));
    this.preview();
  }

  preview() {
    const { chart, trace } = this.chromatogram;
    const point = (end) => {
      const [minute, level] = [
        this.inputs[`${end}_s`].valueAsNumber,
        this.inputs[`baseline_${end}`].valueAsNumber,
      ];
      return [minute, Number.isNaN(level) ? levelAt(trace, minute) : level];
    };
    this.chromatogram.setDraft(
      chart && this.kind.value === "redraw" ? { start: point("start"), end: point("end") } : null,
    );
  }

  /** A limit that is moved takes the baseline to the signal there, as dragging does. */
  typed(name) {
    const level = { start_s: "baseline_start", end_s: "baseline_end" }[name];
    if (level) this.inputs[level].value = "";
    this.preview();
  }

  drag(end, minute, level) {
    const isRange = this.analyte.role === "range";
    if (!isRange) this.inputs[`${end}_s`].value = +minute.toFixed(5);
    this.inputs[`baseline_${end}`].value = isRange ? +level.toPrecision(6) : "";
    this.preview();
  }

  pick(minute) {
    this.inputs.apex_s.value = +minute.toFixed(4);
  }

  editFrom({ kind, by, reason, compound, ...numbers }) {
    const given = Object.entries(numbers).filter(([, text]) => text !== "");
    const values = Object.fromEntries(
      given.map(([name, text]) => [name, name.endsWith("_s") ? 60 * text : Number(text)]),
    );
    if (kind === "drop-level") return { kind, by, reason };
    return { kind, by, reason, analyte: compound ?? this.analyte.name, detector: this.detector, ...values };
  }
}
