// Puts what the server drew on the page. The server escapes all that comes from a file.
export const element = (id) => document.getElementById(id);
export const all = (selector) => [...document.querySelectorAll(selector)];

/** The server's last view. */
export let shown = { length: 0, cursor: 0, parts: {} };

export function say(id, text) {
  if (element(id).textContent !== text) element(id).textContent = text;
  element(id).hidden = text === "";
}

/** Finds the focused control again after its panel is redrawn. */
function focusKeeper() {
  const { parameter, initial, take } = document.activeElement.dataset;
  const isSame = ({ dataset }) =>
    dataset.parameter === parameter && dataset.initial === initial && !dataset.take === !take;
  return () => {
    const isLost = document.activeElement === document.body;
    if (isLost && (parameter ?? initial ?? take))
      all("input, select, .offer").find(isSame)?.focus({ preventScroll: true });
  };
}

/** Keeps the fields that are drawn as before, since the user may have moved on to one of them and be typing. */
function redraw(panel, markup) {
  const fresh = Object.assign(panel.cloneNode(), { innerHTML: markup });
  if (!panel.matches(".fields") || fresh.children.length !== panel.children.length)
    return panel.replaceChildren(...fresh.childNodes);
  for (const [at, field] of [...fresh.children].entries())
    if (!field.isEqualNode(panel.children[at])) panel.children[at].replaceWith(field);
}

/** Back to the value that the server drew it with. */
export function resetField(field) {
  if (field.options) for (const option of field.options) option.selected = option.defaultSelected;
  else field.value = field.defaultValue;
}

/** `scrollIntoView` would move the whole page too, away from what the user is reading. */
function scrollDiagramTo(row) {
  const frame = row.closest(".diagram");
  const { top, bottom, height } = row.getBoundingClientRect();
  const above = top - height - frame.querySelector(".heading").getBoundingClientRect().bottom;
  const below = bottom + height - frame.getBoundingClientRect().bottom;
  frame.scrollTop += above < 0 ? above : Math.max(0, below);
}

function markCursor() {
  const [rows, current] = [all(".row"), shown.cursor - 1];
  for (const [at, row] of rows.entries()) {
    row.classList.toggle("current", at === current);
    row.classList.toggle("ahead", at > current);
  }
  for (const { classList, dataset } of all(".arrow")) {
    classList.toggle("involved", [dataset.sent, dataset.seen].includes(String(current)));
    classList.toggle("ahead", Number(dataset.seen) > current);
  }
  if (rows.length > 0) scrollDiagramTo(rows[Math.max(0, current)]);
}

export function show(view) {
  const [restoreFocus, picked] = [focusKeeper(), element("rule").value];
  for (const [id, markup] of Object.entries(view.parts)) if (markup !== shown.parts[id]) redraw(element(id), markup);
  element("rule").value = picked;
  shown = view;
  document.title = `${element("name").textContent}: walk`;
  element("back").disabled = view.cursor === 0;
  element("forward").disabled = view.cursor === view.length;
  restoreFocus();
  markCursor();
}
