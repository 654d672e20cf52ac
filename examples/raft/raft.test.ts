/** Holds raft.ts against the built-in model in both directions. With RAFT_BUG=1, both tests fail. */
import { conform, simulate } from "quorate";
import { expect, test } from "vitest";
import { RaftNode } from "./raft.js";

const IDS = [1, 2, 3];

/** A node's variables, as the model spells them. */
const stateOf = ({ term, status, votedFor, log, commit }) => ({
  term: term || null,
  status,
  votedFor: votedFor || null,
  log: [...log],
  commit,
});

function createCluster() {
  const sent = [];
  const logs = IDS.map((id) => ({ name: `node-${id}`, events: [] }));
  const nodes = IDS.map(
    (id, at) =>
      new RaftNode({
        id,
        nodes: IDS.length,
        send: (message) => sent.push(message),
        record: (action, args) =>
          logs[at].events.push({ actor: `Node ${id}`, action, arguments: args, state: stateOf(nodes[at]) }),
        votesForStaleLogs: Boolean(process.env.RAFT_BUG),
      }),
  );
  return { nodes, sent, logs };
}

/** The message that the implementation has sent for one that the model has, if it has. */
const counterpart = (sent, { name, fields, from }) =>
  sent.filter(
    (message) =>
      message.kind === name &&
      `Node ${message.from}` === from &&
      Object.entries(fields).every(([field, value]) => message[field] === (value ?? 0)),
  );

test("the nodes take each step of the model's traces", async () => {
  const { traces } = await simulate("raft", { parameters: { terms: 4, entries: 2 } });
  for (const [number, { trace }] of traces.entries()) {
    const { nodes, sent } = createCluster();
    for (const { step, actor, action, arguments: args, received, counted, changes } of trace) {
      const node = nodes[args.self - 1];
      const expected = {
        ...stateOf(node),
        ...Object.fromEntries(changes.map(({ variable, after }) => [variable.split(".")[1], after])),
      };
      for (const message of received ? [received] : counted)
        for (const own of counterpart(sent, message)) node.receive(own);
      if (!received) node[action.split(".")[1]](args.p ?? args.i, args.withEntry);
      expect(stateOf(node), `trace ${number + 1}, step ${step}: ${actor} takes ${action}`).toEqual(expected);
    }
  }
});

test("the logs of a run on a bad network fit the model", async () => {
  const { nodes, sent, logs } = createCluster();
  let seed = 1;
  const below = (bound) => {
    seed = (seed * 48_271) % 2_147_483_647;
    return seed % bound;
  };
  for (let tick = 0; tick < 5000; tick++) {
    const node = nodes[below(nodes.length)];
    if (below(80) === 0) node.timeout();
    if (below(25) === 0) node.request();
    if (below(3) === 0) node.replicate(Math.max(0, node.log.length - below(4)), true);
    if (sent.length > 0) node.receive(sent.at(-1 - below(Math.min(8, sent.length))));
    node.win();
    node.advance(node.log.length);
  }
  const result = await conform("raft", logs, { parameters: { terms: 1000, entries: 1000 } });
  expect(result.verdict, result.explanation).toBe("conforms");
  expect(result.unexercised).toEqual([]);
});
