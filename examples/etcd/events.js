// Turns the lines that etcd logs about elections into events for `quorate conform`.

/** Each pattern gets the numbers and ids that it matched, and a function from a member's id to its number. */
const TRANSLATIONS = [
  [/^\w+ became candidate at term (\d+)/, ([term]) => ({ action: "campaign", state: { term: Number(term) } })],
  [/^\w+ became leader at term (\d+)/, ([term]) => ({ action: "win", state: { term: Number(term) } })],
  // Term 0 is a member that has not yet joined.
  [/^\w+ became follower at term ([1-9]\d*)/, ([term]) => ({ action: "follow", arguments: { t: Number(term) } })],
  [
    /^\w+ \[.*\] cast MsgVote for (\w+) \[.*\] at term (\d+)/,
    ([id, term], numberOf) => ({ action: "requestVote", arguments: { t: Number(term), c: numberOf(id) } }),
  ],
  [
    /^\w+ received MsgVoteResp from (\w+) at term (\d+)/,
    ([id, term], numberOf) => ({ action: "grant", arguments: { t: Number(term), voter: numberOf(id) } }),
  ],
];

/** The texts of a log's lines. The last may still be half written. */
const messagesIn = (log) =>
  log
    .split("\n")
    .slice(0, -1)
    .map((line) => JSON.parse(line).msg);

/** One list of events for each member's log. */
export function eventsOf(logs) {
  const all = logs.map(messagesIn);
  const ids = all.map((messages) => messages.find((text) => /^\w+ became /.test(text))?.split(" ")[0]);
  const numberOf = (id) => ids.indexOf(id) + 1;
  return all.map((messages, at) =>
    messages.flatMap((text) =>
      TRANSLATIONS.flatMap(([pattern, translate]) => {
        const match = pattern.exec(text);
        return match ? [{ actor: `Node ${at + 1}`, ...translate(match.slice(1), numberOf), etcd: text }] : [];
      }),
    ),
  );
}
