/** Unsafe protocols that process histories would call safe, if they allowed a process a little less than it can do. */

/** Two voters, each with one vote of its own, and a judge that must not go bad. */
const judged = (judge, { channel = "persistent", voter = "", property = "not Judge.bad" } = {}) => `protocol NearMiss
  message vote(n: 1..2) from Voter ${channel}
  message note(n: 1..2) from Judge persistent
  role Voter[2] {
    var isDone: bool = false
    action cast when not isDone { isDone := true  send vote(index(self)) }
    ${voter}
  }
  role Judge {
    var bad: bool = false
    var step: 0..2 = 0
    ${judge}
  }
  invariant good: ${property}`;

export const HISTORY_NEAR_MISSES = {
  "a message that is missed, and sent later": judged(
    `action early when step == 0 and not vote(1) { step := 1 }
     action late when step == 1 and vote(1) { bad := true }`,
  ),
  "one rule that picks two different quorums": judged(
    `action report { let heard = any 1 of vote(_)  let best = max vote(_) from heard by n  send note(best.n) }`,
    { property: "not (note(1) and note(2))" },
  ),
  "a cycle on which the count of votes changes": judged(
    `action one when step == 0 and count(vote(_)) == 1 { step := 1 }
     action two when step == 1 and count(vote(_)) == 1 { step := 0  send note(1) }
     action stay when step == 1 { step := 2 }
     action back when step == 2 and count(vote(_)) != 1 and vote(1) { step := 0  send note(2) }`,
    { property: "not (note(1) and note(2))" },
  ),
  "a message that the rule itself has just sent": judged("action slip { send note(1)  require note(1)  bad := true }"),
  "a message that the rule has just taken": judged("on vote(n) { if not vote(n) { bad := true } }", {
    channel: "reliable",
  }),
  "a property that misses a message which was taken": judged("on vote(n) { step := n }", {
    channel: "reliable",
    property: "Judge.step == 1 implies vote(1)",
  }),
  "a rule whose body reads a message that turns up late": judged(
    `action ask when step == 0 { step := 1  send note(1) }
     action look { if vote(1) from Voter(2) { bad := true } }`,
    { voter: "on note(n) { send vote(n) }" },
  ),
  "two states that differ only in a later step": judged(
    `var mark: bool = false
     action left when step == 0 { step := 1 }
     action right when step == 0 { step := 1  mark := true }
     action onward when step == 1 { step := 2 }
     action slip when step == 2 and mark { bad := true }`,
  ),
  "a message that two processes send": `protocol NearMiss
    message alarm persistent
    role Node[2] {
      var side: 0..2 = 0
      action left when side == 0 { side := 1  send alarm }
      action right when side == 0 { side := 2 }
    }
    invariant good: forall n: Node. n.side == 2 implies not alarm`,
  "a value out of range after a message": judged("on vote(n) when step < 2 { step := step + n }"),
  "a variable that is assigned to itself": judged("action slip { step := step  bad := true }"),
  "a variable that another process reads": judged("action slip when exists v: Voter. v.isDone { bad := true }"),
  "an allowance that a property reads": `protocol NearMiss
    var used: 0..2 = 0
    role Node[2] {
      var isDown: bool = false
      action fall when used < 2 and not isDown { used := used + 1  isDown := true }
    }
    invariant good: used < 2`,
};
