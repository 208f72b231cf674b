// Building pages from nodes. Nothing is ever parsed as HTML, so people's text stays text.

/** h("td.number", {title: "…"}, children…). Children that are null, false or "" are left out. */
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag || "div");
  node.classList.add(...classes.filter(Boolean));
  if (children[0]?.constructor === Object) Object.assign(node, children.shift());
  return fill(node, ...children);
}

export function fill(node, ...children) {
  node.replaceChildren(...children.flat(3).filter((child) => child || child === 0));
  return node;
}

const shown = new WeakMap();

/** Rebuild only when `data` has changed, so that polling disturbs no click, scroll or selection. */
export function keep(node, data, build) {
  const key = JSON.stringify(data);
  if (shown.get(node) !== key) fill(node, build());
  shown.set(node, key);
}

export const card = (title, ...body) => h("section.card", title && h("h2", title), body);
export const quiet = (text) => h("p.quiet", text);
export const button = (text, onclick, kind = "") => h(`button.${kind}`, { type: "button", onclick }, text);
export const field = (label, input) => h("label", h("span", label), input);

/** `choices` are [value, text] pairs, or plain values. */
export function select(name, choices, onchange = null) {
  const options = choices
    .map((each) => [each].flat())
    .map(([value, text]) => h("option", { value }, text ?? value));
  return h("select", { name, onchange }, options);
}

/** A heading may end in classes for its column, as "Area|number wide". Rows are lists of cells. */
export function table(headings, rows, dress = () => {}) {
  const columns = headings.map((heading) => heading.split("|"));
  const cell = (tag, index, content) =>
    h(`${tag}.${(columns[index][1] ?? "").replaceAll(" ", ".")}`, content);
  const body = rows.map((cells) =>
    h(
      "tr",
      cells.map((content, index) => cell("td", index, content)),
    ),
  );
  body.forEach(dress);
  const head = h(
    "tr",
    columns.map(([text], index) => cell("th", index, text)),
  );
  return h(".scroll", h("table", h("thead", head), h("tbody", body)));
}

const TONES = {
  good: ["pass", "finished", "reportable"],
  live: ["running", "on the column", "being taken"],
  warn: ["paused", "waiting", "stopped", "advisory", "qualified", "aborted", "warning", "shift"],
  bad: ["fail", "held", "interrupted", "not reportable", "lost", "silent", "outside"],
  simulated: ["simulated"],
};
export const tone = (word) => Object.keys(TONES).find((name) => TONES[name].includes(word)) ?? "plain";
export const badge = (word, text = word) => h(`span.badge.${tone(word)}`, text);
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const count = (n, noun) => `${n} ${noun}${n === 1 ? "" : "s"}`;

/** A task, with its commands set as code. */
export const task = (text) =>
  text.split(/`(sparge [a-z]+)`/).map((part, n) => (n % 2 ? h("code", part) : part));

export function figure(value, digits = 3) {
  if (value === null || value === undefined) return "";
  if (value !== 0 && Math.abs(value) < 1e-4) return value.toExponential(digits - 1);
  return value.toLocaleString("en", { maximumSignificantDigits: digits });
}

export function when(at, withDate = false) {
  const thisWeek = Math.abs(new Date(at) - Date.now()) < 3 * 86_400_000;
  const day =
    thisWeek && !withDate ? { weekday: "short" } : { year: "numeric", month: "short", day: "numeric" };
  const text = new Date(at).toLocaleString("en-GB", { ...day, hour: "2-digit", minute: "2-digit" });
  return h("time", { dateTime: at, title: new Date(at).toString() }, text);
}

export function span(seconds) {
  const whole = Math.max(0, Math.round(seconds));
  const minutes = Math.floor(whole / 60);
  if (minutes < 1) return `${whole} s`;
  if (minutes < 60) return `${minutes} min`;
  return minutes < 2880
    ? `${Math.floor(minutes / 60)} h ${minutes % 60} min`
    : `${Math.floor(minutes / 1440)} days`;
}

export const secondsBetween = (from, to) => (new Date(to) - new Date(from)) / 1000;

export function meter(share, kind = "good") {
  const bar = h(`span.${kind}`);
  bar.style.width = `${100 * Math.min(1, Math.max(0, share))}%`;
  return bar;
}

/**
 * A modal form. `act` gets its fields, and what it throws is shown in the form.
 * Resolves to what `act` returned, or to null if cancelled.
 */
export function ask(title, body, confirm = "", act = () => true) {
  const problem = h("p.problem", { role: "alert" });
  const submit = confirm && h("button.primary", confirm);
  const cancel = button(confirm ? "Cancel" : "Close", () => dialog.close());
  const form = h("form", h("h2", title), body, problem, h(".buttons", cancel, submit));
  const dialog = h("dialog", form);
  let outcome = null;
  onSubmit(form, submit, problem, async (fields) => {
    outcome = await act(fields);
    dialog.close();
  });
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      dialog.remove();
      resolve(outcome);
    };
  });
}

export function onSubmit(form, submit, problem, act) {
  form.onsubmit = async (event) => {
    event.preventDefault();
    submit.disabled = true;
    fill(problem);
    try {
      await act(Object.fromEntries(new FormData(form)));
    } catch (error) {
      fill(problem, error.message);
    }
    submit.disabled = false;
  };
}
