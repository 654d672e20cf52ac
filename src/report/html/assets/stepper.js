// Shows one step at a time of the trace that this script stands in. The keys go to the trace that was last clicked or opened.
{
  const root = document.currentScript.parentElement;
  const all = (selector) => [...root.querySelectorAll(selector)];
  const [rows, panels, arrows] = [all(".row"), all(".step"), all(".arrow")];
  const diagram = root.querySelector(".diagram");
  let current = 0;

  // Only the diagram scrolls, so that a page with several traces stays where it is.
  const reveal = (row) => {
    const [frame, heading, own] = [diagram, diagram.firstElementChild, row].map((each) => each.getBoundingClientRect());
    diagram.scrollTop += Math.min(0, own.top - heading.bottom - 28) + Math.max(0, own.bottom - frame.bottom + 40);
  };

  const show = (wanted) => {
    current = Math.max(0, Math.min(rows.length - 1, wanted));
    for (const [at, row] of rows.entries()) {
      row.classList.toggle("current", at === current);
      panels[at].hidden = at !== current;
    }
    for (const arrow of arrows)
      arrow.classList.toggle("involved", [arrow.dataset.sent, arrow.dataset.seen].includes(String(current)));
    root.querySelector(".position").textContent = `Step ${current + 1} of ${rows.length}`;
    reveal(rows[current]);
  };

  const showInView = (wanted) => {
    show(wanted);
    diagram.scrollIntoView({ block: "nearest" });
  };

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
    const open = [...document.querySelectorAll(".counterexample")].filter(
      (each) => !each.closest("details:not([open])"),
    );
    const active = open.find(({ classList }) => classList.contains("active")) ?? open[0];
    if (active !== root || !MOVES.has(event.key) || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    // Where the state lies below the diagram, bringing the diagram into view would push it out.
    const isStacked = root.querySelector("aside").offsetTop > diagram.offsetTop;
    (isStacked ? show : showInView)(current + MOVES.get(event.key));
  });
  document.addEventListener("click", ({ target }) => {
    const owner = target.closest(".counterexample") ?? target.closest("details")?.querySelector(".counterexample");
    if (owner) root.classList.toggle("active", owner === root);
  });
  root.querySelector(".previous").addEventListener("click", () => show(current - 1));
  root.querySelector(".next").addEventListener("click", () => show(current + 1));
  for (const [at, row] of rows.entries()) row.addEventListener("click", () => show(at));

  for (const button of all("[data-show]")) {
    const at = Number(button.dataset.show);
    rows[at].classList.add("marked");
    button.addEventListener("click", () => showInView(at));
  }
  show(0);
}
