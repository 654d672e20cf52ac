// Shows one step of the trace at a time.
const rows = [...document.querySelectorAll(".row")];
const panels = [...document.querySelectorAll(".step")];
let current = 0;

function show(wanted) {
  current = Math.max(0, Math.min(rows.length - 1, wanted));
  for (const [at, row] of rows.entries()) {
    row.classList.toggle("current", at === current);
    panels[at].hidden = at !== current;
  }
  for (const arrow of document.querySelectorAll(".arrow")) {
    arrow.classList.toggle("involved", [arrow.dataset.sent, arrow.dataset.seen].includes(String(current)));
  }
  document.getElementById("position").textContent = `Step ${current + 1} of ${rows.length}`;
  rows[current].querySelector(".number").scrollIntoView({ block: "nearest" });
}

const MOVES = new Map([
  ["ArrowRight", 1],
  ["ArrowDown", 1],
  ["ArrowLeft", -1],
  ["ArrowUp", -1],
  ["PageDown", 10],
  ["PageUp", -10],
  ["End", rows.length],
  ["Home", -rows.length],
]);

document.addEventListener("keydown", (event) => {
  if (!MOVES.has(event.key) || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  show(current + MOVES.get(event.key));
});
document.getElementById("previous").addEventListener("click", () => show(current - 1));
document.getElementById("next").addEventListener("click", () => show(current + 1));
for (const [at, row] of rows.entries()) row.addEventListener("click", () => show(at));
show(0);
