/** Small replicated stores that mark their calls, some right and some wrong. */

const chooser =
  (random) =>
  (...options) =>
    options[Math.floor(random() * options.length)];

/** Readers take the greatest of a quorum's answers, and may also look at the others in a way that keeps them alive. */
function quorumRegister(random) {
  const pick = chooser(random);
  const [extreme, measure] = [
    pick("max", "max", "min"),
    pick("version", "version", "(version / 2)", "(version, mark)", "(0 - version)"),
  ];
  const extra = pick(
    "",
    "",
    "if answer(0, _) from heard { seen := 0 }",
    "if answer(_, true) { seen := 0 }",
    "if exists a in answer(_, _). a.version < seen { seen := 0 }",
    "let other = min answer(_, _) from heard by version  if other.version + 2 == seen { seen := 1 }",
    "if newest.mark { seen := 0 }",
    "require count(answer(_, _)) == 2",
    "if seen == 1 { let nobody = max answer(_, _) from {r: Replica | isOn} by version  seen := nobody.version }",
  );
  return `protocol Generated
    param isOn = false
    type Version = 0..2
    object Register { var value: Version = 0  operation write(v: Version) { value := v }  operation read { return value } }
    ${pick("linearizable", "linearizable", "sequential")} atomic: Register
    message store(version: Version) persistent
    message stored(version: Version) from Replica persistent
    message query persistent
    message answer(version: Version, mark: bool) from Replica persistent
    role Writer {
      var version: Version = 0
      var busy: bool = false
      action write when ${pick("not busy and", "")} version < 2 { version := version + 1  busy := true  invoke Register.write(version)  send store(version) }
      action finish when busy and count(stored(version)) >= ${pick(1, 2, 2)} { busy := false  respond() }
    }
    role Reader {
      var phase: {idle, asking, done} = idle
      action read when phase == idle { invoke Register.read()  send query  phase := asking }
      var seen: Version = 0
      action pick when phase == asking {
        let heard = any ${pick(1, 2)} of answer(_, _)
        let newest = ${extreme} answer(_, ${pick("_", "_", "false")}) from heard by ${measure}
        seen := newest.version
        ${extra}
        respond(seen)
        phase := done
      }
    }
    role Replica[2] {
      var version: Version = 0
      on store(v) { version := max(version, v)  send stored(v) }
      on query { send answer(version, ${pick("false", "version == 0", "version == 1")}) }
    }
    ${pick("", "", "invariant even: not (answer(0, _) and answer(2, _) and Reader.seen == 1)")}`;
}

/** Leaders of two terms serve from their own copies. Sorting the steps by term would hide a stale read. */
function leaders(random) {
  const pick = chooser(random);
  const [held, start] = pick(["Node", "self"], ["Term", "term"]);
  return `protocol Generated
    ordered sort Term[2]
    object Register { var value: ${held}? = none  operation write(v: ${held}?) { value := v }  operation read { return value } }
    ${pick("linearizable", "linearizable", "sequential")} atomic: Register
    message ask(t: Term) from Node ${pick("persistent", "lossy")}
    message grant(t: Term, v: ${held}?) from Node persistent
    ghost var latest: Term? = none
    role Node[2] {
      ${pick("", "restarts 1", "crashes 1")}
      var term: Term? = none
      ${pick("", "volatile")} var leads: bool = false
      var value: ${held}? = none
      var calls: 0..2 = 0
      action stand(t: Term) when t > term { term := t  leads := false  send ask(t) }
      on ask(t) when t > term { term := t  leads := false  send grant(t, value) }
      on grant(t, v) when t == term and not leads and calls == 0 { leads := true  value := v  ${pick("", "latest := max(latest, term)")} }
      action write when leads and calls == 0 { calls := 1  invoke Register.write(${start})  value := ${start}  ${pick("respond()", "")} }
      action finish when ${pick("leads", "calls == 1")} { respond() }
      action read when ${pick("leads", "leads", "term != none", "true")} and calls < 2 { calls := 2  invoke Register.read()  respond(value) }
    }`;
}

export const storeFrom = (random) => (random() < 0.5 ? quorumRegister : leaders)(random);
