// Every batch in the data folder, the latest first.

import { read } from "./api.js";
import { badge, button, card, fill, h, table, when } from "./dom.js";
import { fileLinks } from "./tonight.js";

export function batches(root) {
  let [rows, seen] = [[], null];

  async function more(earlier) {
    const page = await read("batches", { skip: earlier.length });
    rows = [...earlier, ...page.batches];
    const headings = ["Batch|name", "Started|wide", "State", "Reportable|number", "Files|wide"];
    fill(
      root,
      card(
        "Batches",
        table(headings, rows.map(cells)),
        page.more && button("Earlier batches", () => more(rows)),
      ),
    );
  }

  return async (state) => {
    const moment = `${state.state} ${state.reportable}`;
    if (moment !== seen) await more([]);
    seen = moment;
  };
}

const cells = (batch) => [
  [h("a", { href: `#/overview/${batch.batch}` }, batch.batch), h("small", batch.method)],
  when(batch.opened_at, true),
  h(".badges", badge(batch.state), batch.simulated && badge("simulated")),
  `${batch.reportable} of ${batch.samples}`,
  h(".links", fileLinks(batch.files)),
];
