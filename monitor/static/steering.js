// Pause, resume, stop, and adding a sample.

import { change } from "./api.js";
import { ask, button, field, h, quiet, select, table } from "./dom.js";

// The worklist's columns, by their names there.
const USUAL = { dilution: "Dilution", parent: "Parent, for a DUP, MS or MSD" };
const DATES = { collected: "Collected", received: "Received" };
const RARER = {
  position: "Position",
  volume_ml: "Volume, mL",
  ph: "pH",
  preserved: "Preserved (yes or no)",
  field_qc: "Field QC (yes or no)",
  receipt_temperature_c: "Receipt temperature, °C",
  weight_g: "Wet weight, g",
  moisture_pct: "Moisture, %",
  methanol_ml: "Methanol, mL",
  extract_ul: "Extract purged, µL",
  final_volume_ml: "Final volume, mL",
  initial_psig: "Initial pressure, psig",
  final_psig: "Final pressure, psig",
};

export function controls(state, refresh) {
  if (!state.on_bench) return h(".buttons");
  const live = ["running", "paused"].includes(state.state);
  const stopping = ["stop", "abort"].includes(state.request);
  const request = (action) => change("request", { batch: state.batch, action });
  const act = (work) => () =>
    work()
      .catch((error) => ask("That did not work", h("p", error.message)))
      .then(refresh);
  return h(
    ".buttons",
    live &&
      !stopping &&
      state.request !== "pause" &&
      button(
        "Pause",
        act(() => request("pause")),
      ),
    live &&
      state.request === "pause" &&
      button(
        "Resume",
        act(() => request("resume")),
        "primary",
      ),
    !(live && stopping) &&
      button(
        "Add a sample…",
        act(() => addSample(state)),
      ),
    live &&
      button(
        "Stop…",
        act(() => stop(request)),
        "danger",
      ),
  );
}

function stop(request) {
  const choice = (value, title, text) =>
    h(
      "label.choice",
      h("input", { type: "radio", name: "action", value, checked: value === "stop" }),
      h("", title, h("small", text)),
    );
  const body = [
    choice(
      "stop",
      "After the closing QC",
      "No new sample is started. Those already run get the QC that they need.",
    ),
    choice(
      "abort",
      "At once",
      "The vial in hand and the run on the column are lost, and samples may lack their closing QC.",
    ),
  ];
  return ask("Stop the batch?", body, "Stop the batch", ({ action }) => request(action));
}

async function addSample(state) {
  const inputs = (columns, type = "text") =>
    Object.entries(columns).map(([name, label]) => field(label, h("input", { name, type })));
  const body = [
    field("Name", h("input", { name: "name", required: true })),
    h(
      ".fields",
      field("Type", select("type", ["SAMPLE", "DUP", "MS", "MSD", "SBLK"])),
      field("Matrix", select("matrix", state.matrices)),
      inputs(DATES, "datetime-local"),
      inputs(USUAL),
    ),
    h("details", h("summary", "More"), h(".fields", inputs(RARER))),
  ];
  const offer = await ask("Add a rush sample", body, "Find its place", (fields) => {
    const given = Object.entries(fields).filter(([, value]) => value.trim());
    // The phone that asks may be in another time zone than the bench.
    const stamped = given.map(([name, value]) => [
      name,
      name in DATES ? new Date(value).toISOString() : value,
    ]);
    return change("place", { batch: state.batch, sample: Object.fromEntries(stamped) });
  });
  if (!offer) return;
  const add = () => change("add", { ticket: offer.ticket });
  if (!offer.vials.length) {
    return ask(
      "Keep it cold for now",
      quiet("This sampler runs its own list, so the sample joins the next one."),
      "Add it",
      add,
    );
  }
  const rows = offer.vials.map((vial) => [vial.position, vial.name, vial.type, vial.purpose]);
  const list = [
    table(["Position|number", "Name|name", "Type", "For"], rows),
    quiet("Once you confirm, the sampler may take them at any moment."),
  ];
  return ask("Load these", list, "They are loaded", add);
}
