/** Generated objects, each as text and as JavaScript, and a search over orders that tries them one by one. */

const pickFrom = (random, items) => items[Math.floor(random() * items.length)];
const changed = (fields) => (state, a) => [{ ...state, ...fields(state, a) }];
const returning = (result) => (state, a) => [{ ...state, result: result(state, a) }];

/** Each takes a state and the argument to the states that can follow. One with a `result` has returned. */
const COMMANDS = [
  ["x := a", changed((_, a) => ({ x: a }))],
  ["x := (x + 1) % 3", changed(({ x }) => ({ x: (x + 1) % 3 }))],
  ["require x != a", (state, a) => (state.x !== a ? [state] : [])],
  ["m[a] := x", changed(({ m, x }, a) => ({ m: m.with(a, x) }))],
  ["if length(q) < 2 { q := append(q, a) }", changed(({ q }, a) => ({ q: [...q, a].slice(0, 2) }))],
  ["s := s + {a}", changed(({ s }, a) => ({ s: [...new Set([...s, a])].sort() }))],
  [
    "choose e in s  s := s - {e}  x := e",
    (state) => state.s.map((e) => ({ ...state, s: state.s.filter((each) => each !== e), x: e })),
  ],
  ["choose n: 0..2 where n >= a  x := n", (state, a) => [0, 1, 2].filter((n) => n >= a).map((x) => ({ ...state, x }))],
  [
    "for i in q { x := (2 * x + i) % 3 }",
    changed(({ q, x }) => ({ x: q.reduce((soFar, i) => (2 * soFar + i) % 3, x) })),
  ],
];
const EARLY_RETURNS = [
  ["if x == a { return none }", (state, a) => [state.x === a ? { ...state, result: null } : state]],
  ["for k in s { if k >= a { return k } }", (state, a) => [{ ...state, result: state.s.find((k) => k >= a) }]],
];
const RETURNS = [
  ["return x", returning(({ x }) => x)],
  ["return m[a]", returning(({ m }, a) => m[a])],
  ["return max(k in s | k)", returning(({ s }) => Math.max(0, ...s))],
  ["return count(k: 0..2 | m[k] == x) % 3", returning(({ m, x }) => m.filter((held) => held === x).length % 3)],
  [
    "require q != []  let head = q[1]  q := q[2..]  return head",
    (state) => (state.q.length > 0 ? [{ ...state, q: state.q.slice(1), result: state.q[0] }] : []),
  ],
];

export const RESULTS = [null, 0, 1, 2];

export function objectFrom(random) {
  const some = (items, most) =>
    Array.from({ length: Math.floor(random() * (most + 1)) }, () => pickFrom(random, items));
  const operations = ["f", "g", "h"].map((name, at) => {
    const returns = at === 0 || (at === 1 && random() < 0.5);
    const parts = returns
      ? [...some(COMMANDS, at), ...some(EARLY_RETURNS, 1), pickFrom(random, RETURNS)]
      : [pickFrom(random, COMMANDS), ...some(COMMANDS, 1)];
    const run = (start, a) =>
      parts
        .reduce(
          (states, [, step]) => states.flatMap((state) => (state.result === undefined ? step(state, a) : state)),
          [start],
        )
        .map(({ result, ...state }) => ({ state, result }));
    return { name, returns, run, text: `operation ${name}(a: 0..2) { ${parts.map(([text]) => text).join("  ")} }` };
  });
  const isFree = random() < 0.2;
  return {
    operations,
    starts: (isFree ? [0, 1, 2] : [0]).map((x) => ({ x, m: [1, 1, 1], q: [], s: [] })),
    text: `object O {
      var x: 0..2 = ${isFree ? "any" : 0}  var m: map 0..2 to 0..2 = 1  var q: list[2] of 0..2  var s: set of 0..2
      ${operations.map(({ text }) => text).join("\n")}
    }`,
  };
}

/** A call without an `end` may take effect or not. Only those that end by `until` have to. */
export function hasOrder({ starts }, calls, kind, until = Infinity) {
  const precedes = (a, b) => a.end < b.start && (kind === "linearizable" || a.process === b.process);
  const from = (state, left) =>
    left.every(({ end }) => !(end <= until)) ||
    left.some(
      (call) =>
        !left.some((other) => precedes(other, call)) &&
        call.operation.run(state, call.argument).some(
          (next) =>
            (call.end === undefined || next.result === call.response) &&
            from(
              next.state,
              left.filter((each) => each !== call),
            ),
        ),
    );
  return starts.some((state) => from(state, calls));
}

/** Mostly a response that is allowed, since a history ends at its first wrong one. */
export function responseFor(random, call, isAllowed) {
  const all = call.operation.returns ? RESULTS : [undefined];
  const allowed = all.filter(isAllowed);
  return { allowed, response: pickFrom(random, allowed.length > 0 && random() < 0.85 ? allowed : all) };
}

export const callFrom = (random, { operations }, process, start) => ({
  process,
  operation: pickFrom(random, operations),
  argument: Math.floor(random() * 3),
  start,
});
