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
  "a variable that a parameter leaves as it is": judged(
    "action slip { step := if 2 < 1 then 1 else step  bad := true }",
  ),
  "a message whose field must match what a channel holds": `protocol NearMiss
    message item(k: 0..1) from Source
    message flag from Source persistent
    message echo from Relay persistent
    message side(isLeft: bool) from Coin persistent
    role Coin { var isTossed: bool = false  action toss(b: bool) when not isTossed { isTossed := true  send side(b) } }
    role Relay { action pass when item(1) { send echo } }
    role Source {
      var step: 0..3 = 0
      action never when step == 0 and side(true) and side(false) { send item(0)  step := 3 }
      action first when step == 0 { send item(1)  step := 1 }
      action second when step == 1 and echo { send flag  step := 2 }
    }
    role Sink {
      var bad: bool = false
      def wanted = if flag then 1 else 0
      on item(wanted) { if not item(1) { bad := true } }
    }
    invariant good: not Sink.bad`,
  "two states that merge, with steps between them": judged(
    `var side: bool = false
     action one { send note(1)  side := not side }
     action two { send note(2)  side := not side }`,
    { property: "not (note(1) and note(2))" },
  ),
  "a counter that is no allowance, since its value is copied": `protocol NearMiss
    var used: 0..2 = 0
    role Waster { action waste when used < 2 { used := used + 1 } }
    role Reader {
      var copy: 0..2 = 0
      action read when used < 2 and copy == 0 { copy := used  used := 2 }
    }
    invariant good: Reader.copy == 0`,
  "a counter that is no allowance, since its limit lies past its range": `protocol NearMiss
    var used: 0..1 = 0
    role Node[2] {
      var isDown: bool = false
      action fall when used < 2 and not isDown { used := used + 1  isDown := true }
    }
    invariant good: true`,
  "a variable that another process reads": judged("action slip when exists v: Voter. v.isDone { bad := true }"),
  "an allowance that a property reads": `protocol NearMiss
    var used: 0..2 = 0
    role Node[2] {
      var isDown: bool = false
      action fall when used < 2 and not isDown { used := used + 1  isDown := true }
    }
    invariant good: used < 2`,
};
