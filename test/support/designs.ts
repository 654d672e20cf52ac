/** Writes a generated design as text, and in other ways that must mean the same. */

const present = (parts) => parts.filter(Boolean);

export const messageText = ({ name, fields, from, to, persistent, capacity, duplicated, delivery, fifo }) =>
  present([
    `message ${name}(${fields.map((type, at) => `f${at}: ${type}`).join(", ")})`,
    from && `from ${from.name}`,
    to && `to ${to.name}`,
    persistent && "persistent",
    capacity && `capacity ${capacity}`,
    duplicated && "duplicated up to 2",
    delivery,
    fifo && "fifo",
  ]).join(" ");

const ruleText = ({ head, guards, body, optional }) =>
  `${optional ? "optional " : ""}${head}${guards.length > 0 ? ` when ${guards.join(" and ")}` : ""} ${body}`;
const variableText = ({ name, type, initial, volatile }) =>
  `${volatile ? "volatile " : ""}var ${name}: ${type} = ${initial}`;
const roleText = (header, members) => `role ${header} {\n  ${members.join("\n  ")}\n}`;

const membersOf = ({ restarts, crashes, byzantine, definition, variables, rules }) =>
  present([
    restarts && "restarts 1",
    crashes && "crashes 1",
    byzantine && "byzantine 1",
    definition && `def mine = ${definition}`,
    ...variables.map(variableText),
    ...rules.map(ruleText),
  ]);

/** `kind` is the word that declares the design's formulas. */
function declarationsOf(design, kind, arrange = (members) => members) {
  return present([
    `param n = ${design.n}`,
    `param q = ${design.q}`,
    design.assumes && "assume n >= 2",
    "ordered sort Ord[2]",
    "sort Val[2]",
    "enum Color {red, green}",
    ...(design.declarations ?? []),
    ...design.messages.map(messageText),
    design.helper && `def helper(z: Node) = ${design.helper}`,
    ...design.roles.map((role) => roleText(role.header, arrange(membersOf(role)))),
    ...design.formulas.map((formula, at) => `${kind} p${at}: ${formula}`),
    design.goal && `reachable goal: ${design.goal}`,
  ]);
}

const file = (declarations, base) =>
  [`protocol Generated${base ? ` extends "${base}"` : ""}`, ...declarations].join("\n");

export const render = (design, kind = "lemma") => file(declarationsOf(design, kind));

/** The design's own seeded choices. */
export function diceOf({ dice }) {
  let used = 0;
  const below = (limit) => dice[used++ % dice.length] % limit;
  return {
    below,
    shuffled: (items) =>
      items
        .map((item) => [below(997), item])
        .sort((a, b) => a[0] - b[0])
        .map(([, item]) => item),
  };
}

/** Replaces each call of `helper`, whose argument may hold brackets, with its body. */
function inlined(text, body) {
  const start = text.indexOf("helper(");
  if (start < 0) return text;
  let end = start + "helper(".length;
  for (let depth = 1; depth > 0; end++) depth += Number(text[end] === "(") - Number(text[end] === ")");
  const argument = text.slice(start + "helper(".length, end - 1);
  return `${text.slice(0, start)}(${body.replace(/\bz\b/g, `(${argument})`)})${inlined(text.slice(end), body)}`;
}

const boundNames = (text) => [...new Set(text.match(/\bx\d+\b/g))];

/** Definitions that nothing uses, but that would matter if anything did. */
const unusedDefinitions = ({ messages: [{ name, fields }] }) => [
  "def unusedPosition(a: Node, v: Val) = index(a) + index(v)",
  `def unusedCopies = copies(${name}(${fields.map(() => "_").join(", ")}))`,
  "def unusedRange = exists i: 4..n. 1 / (n - 3) == i",
];

/** New declarations under the names that the design's patterns bind, and under the language's own. */
function captors(design, kinds) {
  const { below } = diceOf(design);
  const declare = [
    (name) => `def ${name} = ${["true", "1", "red", "Ord(1)", "Val(1)", "Node(1)"][below(6)]}`,
    (name) => `param ${name} = 1`,
    (name) => `enum Has_${name} {${name}, red}`,
    (name) => `message ${name}`,
  ].slice(0, kinds);
  const isForgeable = design.roles.some(({ byzantine }) => byzantine);
  return [
    ...boundNames(render(design)).map((name) => declare[below(Math.min(declare.length, isForgeable ? 3 : 4))](name)),
    "def some = 0",
    "def next(o: Ord?) = o",
    "def max(a: Ord?, b: Ord?) = a",
    "def red = 0",
  ];
}

/** A base with a wrong version of some declarations and some too many, and the file that puts them right. */
function split(design, kind) {
  const { below } = diceOf(design);
  const isWrong = () => below(2) === 0;
  const repairs = [];
  const decoy = (right, text, wrong) => {
    if (!isWrong()) return right;
    repairs.push(text);
    return wrong;
  };
  const base = {
    ...design,
    q: decoy(design.q, `param q = ${design.q}`, design.q + 1),
    helper: decoy(design.helper, `def helper(z: Node) = ${design.helper}`, "true"),
    messages: design.messages.map((each) =>
      decoy(each, messageText(each), { ...each, persistent: !each.persistent, fifo: false, capacity: 1 }),
    ),
    formulas: design.formulas.map((formula, at) => decoy(formula, `${kind} p${at}: ${formula}`, "false")),
    roles: design.roles.map((role) => {
      const wrong = role.rules.filter(isWrong);
      repairs.push(roleText(role.name, ["remove action spare", "remove var spare", ...wrong.map(ruleText)]));
      return {
        ...role,
        variables: [...role.variables, { name: "spare", type: "bool", initial: "false" }],
        rules: [
          ...role.rules.map((rule) => (wrong.includes(rule) ? { ...rule, body: "{}" } : rule)),
          { head: "action spare", guards: [], body: "{ spare := true }" },
        ],
      };
    }),
  };
  return [file([...declarationsOf(base, kind), "message p0"]), file([...repairs, "remove message p0"], "0.qrt")];
}

/** Each gives the files of the same protocol, base first, and perhaps a file of lemmas. */
export const REWRITINGS = {
  "bound names renamed": (design, kind) => ({
    texts: [render(design, kind).replace(/\bx(\d+)\b/g, (_, at) => ["type", "for", "length", "list"][at] ?? `y_${at}`)],
  }),
  "declarations reordered": (design, kind) => {
    const { shuffled } = diceOf(design);
    return { texts: [file(shuffled(declarationsOf(design, kind, shuffled)))] };
  },
  "a definition inlined": (design, kind) => ({
    texts: [inlined(render({ ...design, helper: undefined }, kind), design.helper)],
  }),
  "unused definitions added": (design, kind) => ({
    texts: [file([...declarationsOf(design, kind), ...unusedDefinitions(design)])],
  }),
  "split by extends": (design, kind) => ({ texts: split(design, kind) }),
  "new names in a later file": (design, kind) => {
    const overrides = design.roles.map(({ name }) => roleText(name, ["def q = 0", "def helper(z: Node) = false"]));
    return { texts: [render(design, kind), file([...captors(design, 4), ...overrides], "0.qrt")] };
  },
  "a file of lemmas": (design, kind) => ({
    texts: [render(design, kind)],
    lemmas: [
      ...captors(design, 1).filter((text) => !text.startsWith("def red")),
      ...unusedDefinitions(design),
      "lemma a: unusedCopies > 0",
      "lemma b: unusedRange",
      "lemma c: unusedPosition(Node(1), Val(1)) > 0",
    ].join("\n"),
  }),
};

const fieldNames = ({ fields }) => fields.map((_, at) => `a${at}`);
const fieldBinders = ({ fields }) => fields.map((type, at) => `a${at}: ${type}`);

function forgery(role, message) {
  const { name, from, to, capacity } = message;
  const [receiver, sender] = [to?.sort ? " to receiver" : "", from && role.sort ? " from self" : ""];
  const content = `${name}(${fieldNames(message).join(", ")})`;
  return {
    head: `action forge_${name}(${present([...fieldBinders(message), to?.sort && `receiver: ${to.sort}`]).join(", ")})`,
    // One copy more than any rule can tell apart.
    guards: present(["bad", !capacity && `copies(${content}${sender}${receiver}) < 3`]),
    body: `{ send ${content}${receiver} }`,
  };
}

function discarding(role, message) {
  const { name, to, capacity, persistent, delivery } = message;
  const isTaken = (to?.name === role.name && capacity) || role.rules.some(({ head }) => head.includes(`on ${name}(`));
  const head = `on ${name}(${fieldNames(message).join(", ")}) as discard_${name}`;
  return isTaken && !persistent && delivery !== "lossy" ? { head, guards: ["bad"], body: "{}" } : [];
}

/** No member of the role has this variable set. */
const nobody = ({ name, sort }, variable) =>
  sort ? `(forall other: ${sort}. not ${name}[other].${variable})` : `not ${variable}`;

function withFaultRules(role, messages) {
  const flag = (name) => ({ name, type: "bool", initial: "false" });
  const resets = role.variables.filter(({ volatile }) => volatile).map(({ name, initial }) => `${name} := ${initial}`);
  const restart = {
    head: "action restart",
    guards: [nobody(role, "restarted")],
    body: `{ ${resets.join("; ")}; restarted := true }`,
  };
  const honest = [...role.rules, ...(role.restarts ? [restart] : [])];
  const faulty = [
    { head: "action corrupt", guards: [nobody(role, "bad")], body: "{ bad := true }" },
    ...messages.filter(({ from }) => !from || from.name === role.name).map((message) => forgery(role, message)),
    ...messages.flatMap((message) => discarding(role, message)),
  ];
  return {
    ...role,
    restarts: false,
    byzantine: false,
    variables: present([
      ...role.variables.map((each) => ({ ...each, volatile: false })),
      role.restarts && flag("restarted"),
      role.byzantine && flag("bad"),
    ]),
    rules: role.byzantine
      ? [...honest.map((rule) => ({ ...rule, guards: ["not bad", ...rule.guards] })), ...faulty]
      : honest,
  };
}

/** The design with its fault clauses written out as rules, wherever the language lets a rule do what they do. */
export function withFaultsAsRules(design) {
  const rules = [];
  const messages = design.messages.map((message) => {
    const { name, from, to, persistent, duplicated, delivery } = message;
    const content = `${name}(${fieldNames(message).join(", ")})`;
    const [drops, copies] = [delivery === "lossy" && !to && !persistent, duplicated && !from && !to];
    if (drops) rules.push({ head: `on ${content} as drop_${name}`, guards: [], body: "{}" });
    if (copies)
      rules.push({
        head: `action copy_${name}(${fieldBinders(message).join(", ")})`,
        guards: [`copies(${content}) == 1`],
        body: `{ send ${content} }`,
      });
    return { ...message, delivery: !drops && delivery, duplicated: duplicated && !copies };
  });
  const network = { name: "Network", header: "Network", variables: [], rules };
  return {
    ...design,
    messages,
    roles: [...design.roles.map((role) => withFaultRules(role, design.messages)), network],
  };
}
