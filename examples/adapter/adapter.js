// Hosts a cluster of raft.js for `quorate drive raft-shipped`. The library takes this object as it is.
import { RaftNode } from "./raft.js";

const nameOf = (id) => `Node ${id}`;

/** The model writes `none` where the node has 0. */
function spelled(fields) {
  if (fields.lastTerm === 0) return { ...fields, lastTerm: null };
  return fields.prevTerm === 0 ? { ...fields, prevTerm: null } : fields;
}

export function createAdapter(Node = RaftNode) {
  let nodes;
  let messages;

  /** The step that the node has just taken. A message's id is its place in `messages`. */
  function answer(node, action, args) {
    const { term, votedFor, status, log, commit } = node;
    const state = { term: term || null, votedFor: votedFor || null, status, log, commit };
    const sent = node.outbox.splice(0).map((message) => ({
      id: messages.push(message) - 1,
      name: message.name,
      fields: spelled(message.fields),
      to: nameOf(message.to),
    }));
    return { events: [{ actor: nameOf(node.id), action, arguments: args, state, sent }] };
  }

  return {
    reset({ parameters: { nodes: size } }) {
      nodes = new Map(Array.from({ length: size }, (_, at) => [nameOf(at + 1), new Node(at + 1, size)]));
      messages = [];
      return { actions: ["timeout", "stepDown", "request", "replicate", "heartbeat"], events: [] };
    },
    fire({ actor, action, arguments: args }) {
      const node = nodes.get(actor);
      return node[action](args) ? answer(node, action, args) : { events: [] };
    },
    deliver({ id, actor }) {
      nodes.get(actor).receive(messages[id]);
      return answer(nodes.get(actor), messages[id].name);
    },
    restart({ actor }) {
      const old = nodes.get(actor);
      nodes.set(actor, new Node(old.id, old.size, old.disk()));
      return answer(nodes.get(actor), "restart");
    },
  };
}
