// Talking to Sparge. The token comes in the address's fragment, which is never sent to any server.

import { ask, field, fill, h, quiet } from "./dom.js";

const READ_WAIT_MS = 30_000;
const CHANGE_WAIT_MS = 600_000;

export function takeToken() {
  const given = location.hash.match(/^#token=(.+)/);
  if (!given) return;
  localStorage.setItem("token", given[1]);
  history.replaceState(null, "", "#/");
}

let unlocking = null;

function unlock() {
  const input = h("input", { name: "token", type: "password", required: true, pattern: "\\s*[!-~]+\\s*" });
  const body = [quiet("Sparge printed it in the console's address, after #token=."), field("Token", input)];
  unlocking ??= ask("This needs the token", body, "Unlock", ({ token }) => {
    localStorage.setItem("token", token.trim().replace(/.*#token=/, ""));
    return true;
  }).finally(() => (unlocking = null));
  return unlocking;
}

async function call(path, options, waitMs, unanswered) {
  const headers = {
    Authorization: `Bearer ${localStorage.getItem("token")}`,
    "Content-Type": "application/json",
  };
  const response = await fetch(path, { ...options, headers, signal: AbortSignal.timeout(waitMs) }).catch(
    () => {
      throw new Error(unanswered);
    },
  );
  if (response.status === 401 && (await unlock())) return call(path, options, waitMs, unanswered);
  const answer = await response
    .json()
    .catch(() => ({ error: `Sparge answered with error ${response.status}.` }));
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

export const read = (name, query = {}) =>
  call(`api/${name}?${new URLSearchParams(query)}`, {}, READ_WAIT_MS, "Sparge is not answering.");

export async function change(name, fields) {
  const unanswered = "Sparge did not answer. See whether the change was made before you repeat it.";
  const answer = await call(
    `api/${name}`,
    { method: "POST", body: JSON.stringify(fields) },
    CHANGE_WAIT_MS,
    unanswered,
  );
  if (answer.warnings?.length)
    await ask(
      "Done, but note",
      answer.warnings.map((text) => h("p", text)),
    );
  return answer;
}

/** Call `step` for ever. While it fails, the page says that what it shows is old. Returns a way to hurry it. */
export function poll(step, everyMs) {
  const trouble = document.getElementById("trouble");
  let [wake, hurried, lastGood] = [() => {}, false, null];
  (async () => {
    for (;;) {
      hurried = false;
      try {
        await step();
        lastGood = new Date();
        trouble.hidden = true;
      } catch (error) {
        fill(
          trouble,
          error.message,
          lastGood && ` This page is as it was at ${lastGood.toLocaleTimeString()}.`,
        );
        trouble.hidden = false;
      }
      document.body.classList.toggle("stale", !trouble.hidden);
      if (hurried) continue;
      await new Promise((resolve) => setTimeout((wake = resolve), document.hidden ? 10_000 : everyMs));
    }
  })();
  const hurry = () => {
    hurried = true;
    wake();
  };
  document.addEventListener("visibilitychange", hurry);
  return hurry;
}
