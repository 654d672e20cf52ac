// Keeps the walk and its history, and has the server draw it. The server escapes all that comes from a file.
const element = (id) => document.getElementById(id);
const all = (selector) => [...document.querySelectorAll(selector)];
const POLL_MILLISECONDS = 500;

const given = element("walk").dataset.parameters;
const storageKey = `${document.title} ${given}`;
let walk = JSON.parse(sessionStorage.getItem(storageKey)) ?? { parameters: JSON.parse(given), trace: [], cursor: 0 };
const earlier = [];
let shown = { length: 0, cursor: 0, parts: {} };
let [revision, checking, checked] = [];
let queue = Promise.resolve();

async function call(name, request, signal) {
  const headers = { "Content-Type": "application/json" };
  const response = await fetch(`/${name}`, { method: "POST", headers, body: JSON.stringify(request), signal });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

function say(id, text) {
  if (element(id).textContent !== text) element(id).textContent = text;
  element(id).hidden = text === "";
}

/** Keys may come faster than answers, and each has to act on the walk that the one before it left. */
function inTurn(work) {
  queue = queue.then(work).catch((error) => say("error", error.message));
}

/** Finds the focused control again after its panel is redrawn. */
function focusKeeper() {
  const { parameter, initial, take } = document.activeElement.dataset;
  const isSame = ({ dataset }) =>
    dataset.parameter === parameter && dataset.initial === initial && !dataset.take === !take;
  return () => {
    const isLost = document.activeElement === document.body;
    if (isLost && (parameter ?? initial ?? take)) all("input, select, .offer").find(isSame)?.focus();
  };
}

function markCursor() {
  const current = shown.cursor - 1;
  for (const [at, row] of all(".row").entries()) {
    row.classList.toggle("current", at === current);
    row.classList.toggle("ahead", at > current);
  }
  for (const { classList, dataset } of all(".arrow")) {
    classList.toggle("involved", [dataset.sent, dataset.seen].includes(String(current)));
    classList.toggle("ahead", Number(dataset.seen) > current);
  }
  document.querySelector(".row.current .number")?.scrollIntoView({ block: "nearest" });
}

/** A walk that cannot be drawn does not replace the one that could. */
async function draw(wanted = walk) {
  const [filter, rule, expression] = ["filter", "rule", "expression"].map((id) => element(id).value);
  const view = await call("view", { walk: wanted, filter, rule, expression, showsLemmas: element("showsLemmas").open });
  const [restoreFocus, picked] = [focusKeeper(), element("rule").value];
  for (const [id, markup] of Object.entries(view.parts)) if (markup !== shown.parts[id]) element(id).innerHTML = markup;
  element("rule").value = picked;
  [walk, shown] = [wanted, view];
  restoreFocus();
  markCursor();
  say("error", "");
  dropStaleVerdict();
  element("back").disabled = view.cursor === 0;
  element("forward").disabled = view.cursor === view.length;
  element("undo").disabled = earlier.length === 0;
  sessionStorage.setItem(storageKey, JSON.stringify(walk));
}

const subjectOf = (atRevision, { parameters }) => JSON.stringify([atRevision, parameters]);

/** A verdict is about one text at one size, and must not be read as being about another. */
function dropStaleVerdict() {
  if (!checking && checked !== subjectOf(revision, walk)) element("verdict").textContent = "";
}

async function change(wanted) {
  const before = walk;
  await draw(wanted);
  earlier.push(before);
  element("undo").disabled = false;
}

const move = (to) => inTurn(() => draw({ ...walk, cursor: Math.max(0, Math.min(shown.length, to(shown.cursor))) }));
const undo = () => inTurn(() => earlier.length > 0 && draw(earlier.pop()));

/** The step that lies ahead keeps the rest of the walk; any other branches off. */
function take(text) {
  inTurn(() => {
    const { cursor } = shown;
    if (!all(".offer").some(({ dataset }) => dataset.take === text)) return undefined;
    if (JSON.stringify(walk.trace[cursor]) === text) return change({ ...walk, cursor: cursor + 1 });
    const trace = [...walk.trace.slice(0, cursor), JSON.parse(text)];
    return change({ ...walk, trace, cursor: cursor + 1, claim: undefined });
  });
}

async function check() {
  if (checking) return checking.abort();
  checking = new AbortController();
  [element("check").textContent, element("verdict").textContent] = ["Stop", "Checking…"];
  try {
    const asked = walk;
    const answer = await call("check", { walk: asked }, checking.signal);
    await poll();
    element("verdict").innerHTML = answer.summary;
    checked = subjectOf(answer.revision, asked);
    if (answer.walk) inTurn(() => change(answer.walk));
  } catch (error) {
    element("verdict").textContent = "";
    if (!checking.signal.aborted) say("error", error.message);
  }
  [checking, element("check").textContent] = [undefined, "Check"];
  dropStaleVerdict();
}

async function save() {
  const { name, text } = await call("save", { walk });
  const link = Object.assign(document.createElement("a"), {
    href: URL.createObjectURL(new Blob([text])),
    download: name,
  });
  link.click();
  URL.revokeObjectURL(link.href);
}

async function load(file) {
  const address = await new Promise((resolve, reject) => {
    const reader = Object.assign(new FileReader(), {
      onload: () => resolve(reader.result),
      onerror: () => reject(reader.error),
    });
    reader.readAsDataURL(file);
  });
  element("file").value = "";
  await change((await call("load", { name: file.name, base64: address.split(",")[1] ?? "" })).walk);
}

function setField({ dataset: { parameter, initial }, value, multiple, selectedOptions }) {
  if (parameter !== undefined) {
    const others = Object.entries(walk.parameters).filter(([name]) => name !== parameter);
    const given = selectedOptions ? JSON.parse(value) : Number(value);
    return change({
      ...walk,
      parameters: Object.fromEntries(value === "" ? others : [...others, [parameter, given]]),
    });
  }
  const chosen = multiple ? [...selectedOptions].map((option) => JSON.parse(option.value)) : JSON.parse(value);
  return change({ ...walk, initial: { ...walk.initial, [initial]: chosen } });
}

function focusOffer(by) {
  const offers = all(".offer");
  const at = offers.indexOf(document.activeElement);
  offers.at(at < 0 ? Math.min(0, by) : (at + by) % offers.length)?.focus();
}

const BUTTONS = {
  back: () => move((cursor) => cursor - 1),
  forward: () => move((cursor) => cursor + 1),
  undo,
  restart: () => inTurn(() => change({ parameters: walk.parameters, trace: [], cursor: 0 })),
  check,
  load: () => element("file").click(),
  save: () => inTurn(save),
};
const KEYS = new Map([
  ["ArrowLeft", BUTTONS.back],
  ["ArrowRight", BUTTONS.forward],
  ["Home", () => move(() => 0)],
  ["End", () => move(() => shown.length)],
  ["ArrowDown", () => inTurn(() => focusOffer(1))],
  ["ArrowUp", () => inTurn(() => focusOffer(-1))],
  ["u", undo],
  ["c", check],
  ["/", () => element("filter").focus()],
  ["w", () => element("rule").focus()],
  ["e", () => element("expression").focus()],
]);

for (const [id, act] of Object.entries(BUTTONS)) element(id).addEventListener("click", act);
for (const [id, event] of Object.entries({
  filter: "input",
  rule: "change",
  expression: "change",
  showsLemmas: "toggle",
}))
  element(id).addEventListener(event, () => inTurn(() => draw()));
element("file").addEventListener(
  "change",
  ({
    target: {
      files: [file],
    },
  }) => file && inTurn(() => load(file)),
);
document.addEventListener("change", ({ target }) => {
  if (target.matches("[data-parameter], [data-initial]")) inTurn(() => setField(target));
});
document.addEventListener("click", ({ target }) => {
  const [offer, row] = [target.closest(".offer"), target.closest(".row")];
  if (offer) take(offer.dataset.take);
  if (row) move(() => Number(row.dataset.step) + 1);
});
document.addEventListener("keydown", (event) => {
  const { key, target, altKey, ctrlKey, metaKey } = event;
  const isField = target.matches("input, select");
  if (isField && key === "Escape") target.blur();
  const leavesFilter = target.id === "filter" && (key === "ArrowDown" || key === "Enter");
  if (altKey || ctrlKey || metaKey || !(leavesFilter || (!isField && KEYS.has(key)))) return;
  event.preventDefault();
  KEYS.get(leavesFilter ? "ArrowDown" : key)();
});

async function poll() {
  const now = await call("poll", {}).catch(() => undefined);
  if (!now)
    return say("broken", "The server has stopped. Run quorate ui again, with the same --port to keep this walk.");
  say("broken", now.problem && `The last version without errors is shown.\n${now.problem}`);
  if (now.revision === revision) return;
  revision = now.revision;
  dropStaleVerdict();
  inTurn(() => draw());
}

for (;;) {
  await poll();
  await new Promise((resolve) => setTimeout(resolve, POLL_MILLISECONDS));
}
