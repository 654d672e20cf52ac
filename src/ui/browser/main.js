// Ties the page's buttons, fields and keys to the walk.
import { all, element, shown } from "./panels.js";
import { inTurn, stop } from "./requests.js";
import { check, load, move, poll, redraw, restart, save, setField, take, undo } from "./walk.js";

const POLL_MILLISECONDS = 500;

function focusOffer(by) {
  const offers = all(".offer");
  const at = offers.indexOf(document.activeElement);
  offers.at(at < 0 ? Math.min(0, by) : (at + by) % offers.length)?.focus();
}

/** Each of a run of quick clicks on these is meant. */
const REPEATING_BUTTONS = {
  back: () => move((cursor) => cursor - 1),
  forward: () => move((cursor) => cursor + 1),
  undo,
};
const BUTTONS = { restart, check, stop, load: () => element("file").click(), save: () => inTurn(save) };
const KEYS = new Map([
  ["ArrowLeft", REPEATING_BUTTONS.back],
  ["ArrowRight", REPEATING_BUTTONS.forward],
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
const QUESTIONS = { filter: "input", rule: "change", expression: "change", showsLemmas: "toggle" };

/** The second half of a double click would take whichever step the first put under the pointer, or stop the check that it began. */
const onFirstClick = (act) => (event) => event.detail <= 1 && act(event);

for (const [id, act] of Object.entries(REPEATING_BUTTONS)) element(id).addEventListener("click", act);
for (const [id, act] of Object.entries(BUTTONS)) element(id).addEventListener("click", onFirstClick(act));
for (const [id, event] of Object.entries(QUESTIONS)) element(id).addEventListener(event, redraw);
element("file").addEventListener("change", ({ target }) => {
  const [file] = target.files;
  if (file) inTurn(() => load(file));
});
document.addEventListener("change", ({ target }) => {
  if (target.matches("[data-parameter], [data-initial]")) setField(target);
});
document.addEventListener(
  "click",
  onFirstClick(({ target }) => {
    const [offer, row] = [target.closest(".offer"), target.closest(".row")];
    if (offer) take(offer.dataset.take);
    if (row) move(() => Number(row.dataset.step) + 1);
  }),
);
document.addEventListener("keydown", (event) => {
  const { key, target, altKey, ctrlKey, metaKey } = event;
  const isField = target.matches("input, select");
  if (isField && key === "Escape") target.blur();
  if (key === "Escape" && !isField && !element("busy").hidden) stop();
  const leavesFilter = target.id === "filter" && (key === "ArrowDown" || key === "Enter");
  if (altKey || ctrlKey || metaKey || !(leavesFilter || (!isField && KEYS.has(key)))) return;
  event.preventDefault();
  KEYS.get(leavesFilter ? "ArrowDown" : key)();
});

for (;;) {
  await poll();
  await new Promise((resolve) => setTimeout(resolve, POLL_MILLISECONDS));
}
