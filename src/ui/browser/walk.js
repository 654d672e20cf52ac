// Keeps the walk and its history, and has the server draw it.
import { all, element, resetField, say, show, shown } from "./panels.js";
import { call, inTurn, waitFor } from "./requests.js";
import { emptyWalk, restore, store } from "./storage.js";

let { walk, earlier } = restore();
let [revision, checking, checked] = [];

/** A walk that cannot be drawn does not replace the one that could. */
async function draw(wanted = walk, history = earlier) {
  const [filter, rule, expression] = ["filter", "rule", "expression"].map((id) => element(id).value);
  show(await waitFor("view", { walk: wanted, filter, rule, expression, showsLemmas: element("showsLemmas").open }));
  if (history !== earlier) say("note", "");
  [walk, earlier] = [wanted, history];
  say("error", "");
  dropStaleVerdict();
  element("undo").disabled = earlier.length === 0;
  store(walk, earlier);
}

const subjectOf = (atRevision, { parameters }) => JSON.stringify([atRevision, parameters]);

/** A verdict is about one text at one size, and must not be read as being about another. */
function dropStaleVerdict() {
  if (!checking && checked !== subjectOf(revision, walk)) element("verdict").textContent = "";
}

const change = (wanted) => draw(wanted, [...earlier, walk]);

async function replace(wanted, note = "") {
  const hadSteps = walk.trace?.length > 0;
  await change(wanted);
  say("note", `${note} ${hadSteps ? "Undo brings back the walk that you had." : ""}`.trim());
}

/** A stored walk that the file now rules out would leave the page without a field in which to mend it. */
async function open() {
  try {
    await draw();
  } catch (error) {
    if (JSON.stringify(walk) === JSON.stringify(emptyWalk)) throw error;
    await change(emptyWalk);
    say("note", `The stored walk was not opened. Undo tries it again.\n${error.message}`);
  }
}

export const redraw = () => inTurn(() => (shown.parts.name ? draw() : open()));
export const move = (to) =>
  inTurn(() => draw({ ...walk, cursor: Math.max(0, Math.min(shown.length, to(shown.cursor))) }));
export const undo = () => inTurn(() => earlier.length > 0 && draw(earlier.at(-1), earlier.slice(0, -1)));
export const restart = () => inTurn(() => change({ ...emptyWalk, parameters: walk.parameters }));

/** The step that lies ahead keeps the rest of the walk; any other branches off. */
export function take(text) {
  inTurn(() => {
    const { cursor } = shown;
    if (!all(".offer").some(({ dataset }) => dataset.take === text)) return undefined;
    if (JSON.stringify(walk.trace[cursor]) === text) return change({ ...walk, cursor: cursor + 1 });
    const trace = [...walk.trace.slice(0, cursor), JSON.parse(text)];
    return change({ ...walk, trace, cursor: cursor + 1, claim: undefined });
  });
}

export async function check() {
  if (checking) return checking.abort();
  checking = new AbortController();
  [element("check").textContent, element("verdict").textContent] = ["Stop", "Checking…"];
  try {
    // A click on Check also ends the edit of a parameter, which has to count.
    await inTurn(() => undefined);
    const asked = walk;
    const answer = await call("check", { walk: asked }, checking.signal);
    await poll();
    element("verdict").innerHTML = answer.summary;
    checked = subjectOf(answer.revision, asked);
    if (answer.walk) inTurn(() => replace(answer.walk));
  } catch (error) {
    element("verdict").textContent = "";
    if (!checking.signal.aborted) say("error", error.message);
  }
  [checking, element("check").textContent] = [undefined, "Check"];
  dropStaleVerdict();
}

export async function save() {
  const { name, text, note } = await waitFor("save", { walk });
  const link = Object.assign(document.createElement("a"), {
    href: URL.createObjectURL(new Blob([text])),
    download: name,
  });
  link.click();
  URL.revokeObjectURL(link.href);
  say("note", note);
}

export async function load(file) {
  const address = await new Promise((resolve, reject) => {
    const reader = Object.assign(new FileReader(), {
      onload: () => resolve(reader.result),
      onerror: () => reject(reader.error),
    });
    reader.readAsDataURL(file);
  });
  element("file").value = "";
  const loaded = await waitFor("load", { name: file.name, base64: address.split(",")[1] ?? "" });
  await replace(loaded.walk, loaded.note);
}

function withField({ dataset: { parameter, initial }, value, validity, multiple, selectedOptions }) {
  if (validity.badInput) throw new Error(`${parameter} must be a whole number`);
  if (parameter !== undefined) {
    const others = Object.entries(walk.parameters).filter(([name]) => name !== parameter);
    const given = selectedOptions ? JSON.parse(value) : Number(value);
    return { ...walk, parameters: Object.fromEntries(value === "" ? others : [...others, [parameter, given]]) };
  }
  try {
    const chosen = multiple ? [...selectedOptions].map((option) => JSON.parse(option.value)) : JSON.parse(value);
    return { ...walk, initial: { ...walk.initial, [initial]: chosen } };
  } catch {
    throw new Error(`${initial} cannot start as ${value}, which is not JSON`);
  }
}

/** Whatever comes of it, the field ends up with the value that is in force. */
export const setField = (field) => inTurn(() => change(withField(field))).then(() => resetField(field));

export async function poll() {
  const now = await call("poll", {}).catch(() => undefined);
  if (!now)
    return say("broken", "The server has stopped. Run quorate ui again, with the same --port to keep this walk.");
  say("broken", now.problem && `The last version without errors is shown.\n${now.problem}`);
  if (now.revision === revision) return;
  revision = now.revision;
  dropStaleVerdict();
  redraw();
}
