// Hosts a cluster of @markwylde/liferaft, unmodified, for `quorate drive raft-shipped`. README.md says what that finds.
// It covers elections and a leader's own log. Appends are lost on the way, as they may be in the model.
import { createInterface } from "node:readline";
import Raft from "@markwylde/liferaft";
import Log from "@markwylde/liferaft/log.js";
import memdown from "memdown";

// Quorate is the clock, so no timer of the library's may run out.
const NEVER = { "election min": "1 day", "election max": "1 day", heartbeat: "1 day" };

let nodes = new Map();
let messages = [];
let outbox = [];

class Node extends Raft {
  /** The library calls this on its stand-in for the peer that a packet goes to. */
  write(packet) {
    outbox.push({ packet, to: this.address });
  }
}

function describe({ type, term, data }) {
  if (type === "vote") return { name: "requestVote", fields: { term } };
  return type === "voted" ? { name: "voteReply", fields: { term, granted: data.granted } } : undefined;
}

async function answer(node, action) {
  const sent = outbox.splice(0).flatMap(({ packet, to }) => {
    const message = describe(packet);
    return message ? [{ id: messages.push(packet) - 1, ...message, to }] : [];
  });
  const state = {
    term: node.term || null,
    status: Raft.states[node.state].toLowerCase(),
    votedFor: node.votes.for,
    "length(log)": (await node.log.getLastInfo()).index,
  };
  return { events: [{ actor: node.address, action, state, sent }] };
}

const adapter = {
  reset({ parameters }) {
    for (const node of nodes.values()) node.end();
    const names = Array.from({ length: parameters.nodes }, (_, at) => `Node ${at + 1}`);
    nodes = new Map(names.map((name) => [name, new Node(name, { ...NEVER, Log, adapter: memdown })]));
    for (const node of nodes.values()) for (const name of names) node.join(name);
    [messages, outbox] = [[], []];
    return { actions: ["timeout", "request"], events: [] };
  },
  async fire({ actor, action }) {
    const node = nodes.get(actor);
    await (action === "timeout" ? node.promote() : node.command("x"));
    return answer(node, action);
  },
  async deliver({ id, actor }) {
    const [node, packet] = [nodes.get(actor), messages[id]];
    // To a packet of an earlier term the library answers with an error, which changes nothing at either end.
    if (packet.term < node.term) return { events: [] };
    const [handle] = node.listeners("data");
    await handle(packet, (reply) => reply && outbox.push({ packet: reply, to: packet.address }));
    return answer(node, describe(packet).name);
  },
};

for await (const line of createInterface({ input: process.stdin })) {
  const request = JSON.parse(line);
  process.stdout.write(`${JSON.stringify(await adapter[request.do](request))}\n`);
}
process.exit();
