/** Unsafe protocols that almost meet a condition of the saturated search, and that it would call safe if it held. */

const terms = (declarations, members, property = "forall n: Node. not n.bad") => `protocol NearMiss
  ordered sort Term[2]
  message ask(t: Term) from Node to Node lossy duplicated
  ${declarations}
  role Node[2] {
    var term: Term? = none
    var bad: bool = false
    action timeout when next(term) != none {
      term := next(term)
      for p: Node where p != self { send ask(term) to p }
    }
    ${members}
  }
  invariant good: ${property}`;

const [FIRST, LAST] = ["first(Term)", "last(Term)"];

/** The reader takes the greatest answer, which alone would make the lower one dead. */
const answers = (more) => `protocol NearMiss
  message answer(n: 0..2) from Sender persistent
  role Sender { var n: 0..2 = 0  action tell when n < 2 { n := n + 1  send answer(n) } }
  role Reader { var bad: bool = false  action read { let best = max answer(_) by n  ${more} } }
  invariant good: not Reader.bad`;

export const CODED_NEAR_MISSES = {
  "a lower answer that a rule asks for": answers("bad := best.n == 2 and answer(1)"),
  "a lower answer that a min picks": answers("let worst = min answer(_) by n  bad := worst.n < best.n"),
  "a lower answer that a quantifier looks at": answers("bad := exists a in answer(_). a.n < best.n"),
  "a stale message that changes a variable": terms("", "on ask(t) { if t < term { bad := not bad } }"),
  "a refusal of a stale message that does harm": terms(
    "message refusal(t: Term) from Node to Node lossy duplicated",
    `on ask(t) from c { if t < term { send refusal(term) to c } }
     on refusal(t) { if t > term { bad := true } }`,
  ),
  "a message that matters by its absence": terms(
    "message veto(t: Term) from Node persistent",
    `on ask(t) { send veto(t) }
     action slip when term == ${LAST} and ask(${FIRST}) to self and not veto(${FIRST}) { bad := true }`,
  ),
  "a message that only a property reads": terms(
    "message note(t: Term) from Node persistent",
    "on ask(t) { if t == term { send note(t) } }",
    `not exists n: Node. n.term == ${LAST} and note(${FIRST}) from n`,
  ),
  "a variable that is read in the next term": terms(
    "",
    `var heard: set of Node = {}
     on ask(t) from c { if t == term and term == ${FIRST} { heard := heard + {c} } }
     action recall when term == ${LAST} and count(heard) > 0 { bad := true }`,
  ),
  "a variable that only one branch overwrites": terms(
    "",
    `var mark: 0..2 = 0
     var spare: 0..1 = 0
     var phase: {early, late} = early
     action note when phase == early { mark := 2 }
     action close when phase == early { phase := late if spare == 1 { spare := 0 } else { mark := 0 } }
     action spend when phase == early { spare := 1 }
     action recall when phase == late and mark == 2 { bad := true }`,
  ),
  "a variable that only a property reads": terms(
    "",
    `var score: 0..2 = 0
     on ask(t) { if t == term { score := index(t) } }`,
    "forall a, b: Node. a == b or a.score != 1 or b.score != 2",
  ),
  "a variable that another process reads": terms(
    `role Watcher {
       var hasSeen: bool = false
       action peek when exists n: Node. n.mark == 1 { hasSeen := true }
     }`,
    `var mark: 0..1 = 0
     action note { mark := 1 }`,
    "not Watcher.hasSeen",
  ),
  "a ghost that keeps the last writer's term": terms(
    "ghost var latest: Term? = none",
    `var wroteLast: bool = false
     on ask(t) { term := max(term, t) }
     action write when term != none { wroteLast := term == ${LAST} latest := term }`,
    `not (latest == ${FIRST} and exists n: Node. n.wroteLast)`,
  ),
  "a read that is stale only in real time": terms(
    "ghost var newest: Term? = none  ghost var isStale: bool = false",
    `action write when term != none { newest := max(newest, term) }
     action read when term != none { if term < newest { isStale := true } }`,
    "not isStale",
  ),
  "a restart that has to be saved for later": terms(
    "",
    `restarts 1
     volatile var isUp: bool = false
     var hasRisen: bool = false
     action rise when term == ${LAST} and not hasRisen { isUp := true hasRisen := true }
     action notice when hasRisen and not isUp { bad := true }`,
  ),
  "a counter that one rule needs to be high": terms(
    "var used: 0..2 = 0",
    `action spend when used < 2 and term == ${LAST} { used := used + 1 }
     action notice when used == 2 and term == ${FIRST} { bad := true }`,
  ),
  "a counter with two limits": terms(
    "var used: 0..2 = 0",
    `var hasSpent: bool = false
     action early when used < 1 and term == ${LAST} { used := used + 1 hasSpent := true }
     action late when used < 2 and term == ${FIRST} { used := used + 1 bad := true }`,
    "not exists a, b: Node. a.hasSpent and b.bad",
  ),
  "a counter that a property reads": terms(
    "var used: 0..2 = 0",
    "action spend when used < 2 { used := used + 1 }",
    "used < 2",
  ),
  "a range that a stale message leaves": terms(
    "message echo(n: 0..1) from Node to Node persistent",
    "on ask(t) from c { if t < term { send echo(index(term)) to c } }",
  ),
  "a message that is needed twice": terms(
    "message tick from Node to Node lossy",
    `var ticks: 0..2 = 0
     action beat(p: Node) when p != self and term == none { send tick to p }
     on tick { ticks := min(ticks + 1, 2) if ticks == 2 { bad := true } }`,
  ),
  "an answer that depends on a flag which a later flag seems to make dead": `protocol NearMiss
    message ask(t: 0..1) persistent
    message yes persistent
    role Node {
      var term: 0..1 = 0
      var isWilling: bool = false
      var isBusy: bool = false
      action ready when term == 0 { isWilling := true send ask(0) }
      action advance when term == 0 { term := 1 isBusy := false }
      action rest when term == 1 and isBusy and isWilling { isBusy := false }
      on ask(t) when t < term { if isWilling { send yes } }
    }
    invariant never: not yes`,
  "a forged list that a quorum needs": `protocol NearMiss
    message claim(items: list[4] of 0..3) from Node persistent
    role Node[3] {
      byzantine 1
      var bad: bool = false
      on claim(items) when length(items) == 4 and count(claim(items[..2])) >= 1 { bad := true }
    }
    invariant good: forall n: Node. not n.bad`,
};
