/** The operators that an exported module may need, each after those that it uses. */

export const HELPERS = {
  At: "At(f, key, missing) == IF key \\in DOMAIN f THEN f[key] ELSE missing",
  Put: "Put(f, key, value) == IF key \\in DOMAIN f THEN [f EXCEPT ![key] = value] ELSE f",
  Element: "Element(sort, position) == IF position \\in sort THEN position ELSE 0",
  Slice: "Slice(s, from, to) == SubSeq(s, IF from < 1 THEN 1 ELSE from, IF to > Len(s) THEN Len(s) ELSE to)",
  Compact:
    "Compact(s, upTo, gone) == [at \\in 1..(IF upTo > Len(s) THEN upTo ELSE Len(s)) |-> IF at <= upTo THEN gone ELSE s[at]]",
  Sparse: "Sparse(f, empty) == [key \\in {k \\in DOMAIN f : f[k] # empty} |-> f[key]]",
  Sum: `Sum(f) ==
  LET RECURSIVE Over(_)
      Over(keys) == IF keys = {} THEN 0 ELSE LET k == CHOOSE k \\in keys : TRUE IN f[k] + Over(keys \\ {k})
  IN Over(DOMAIN f)`,
  First: "First(S, Before(_, _), empty) == IF S = {} THEN empty ELSE CHOOSE a \\in S : \\A b \\in S : ~Before(b, a)",
  Last: "Last(S, Before(_, _), empty) == IF S = {} THEN empty ELSE CHOOSE a \\in S : \\A b \\in S : ~Before(a, b)",
  Add: "Add(bag, M) == [m \\in DOMAIN bag \\cup M |-> At(bag, m, 0) + (IF m \\in M THEN 1 ELSE 0)]",
  Take: "Take(bag, m) == Sparse([bag EXCEPT ![m] = @ - 1], 0)",
  SameQueue: 'SameQueue(a, b) == \\A party \\in {"sender", "receiver"} : At(a, party, 0) = At(b, party, 0)',
  Tails:
    "Tails(queues) == {M \\in SUBSET queues : \\A m \\in M, o \\in queues \\ M : SameQueue(o, m) => o.position < m.position}",
  Parts: `Parts(bag, M) ==
  LET RECURSIVE Over(_)
      Over(keys) == IF keys = {} THEN {<<>>} ELSE LET k == CHOOSE k \\in keys : TRUE
                    IN {(k :> n) @@ rest : n \\in 0..bag[k], rest \\in Over(keys \\ {k})}
  IN Over(M)`,
  Enqueue: `Enqueue(queues, M) ==
  LET placed == {[m EXCEPT !.position = IF @ > 0 THEN @ ELSE 1 + Cardinality({o \\in queues : SameQueue(o, m)})] : m \\in M}
      moves(o) == \\E m \\in placed : SameQueue(o, m) /\\ o.position >= m.position
  IN placed \\cup {IF moves(o) THEN [o EXCEPT !.position = @ + 1] ELSE o : o \\in queues}`,
  Dequeue: `Dequeue(queues, m) ==
  {IF SameQueue(o, m) /\\ o.position > m.position THEN [o EXCEPT !.position = @ - 1] ELSE o : o \\in queues \\ {m}}`,
  Queued: "Queued(queues, m) == Cardinality({o \\in queues : SameQueue(o, m)})",
  OnLink: "OnLink(bag, m) == Sum([o \\in {k \\in DOMAIN bag : SameQueue(k, m)} |-> bag[o]])",
  MoveUp: "MoveUp(queues, m) == {IF SameQueue(o, m) THEN [o EXCEPT !.position = @ - 1] ELSE o : o \\in queues}",
  Cut: "Cut(queues, last) == {o \\in queues : ~(SameQueue(o, last) /\\ o.position > last.position)}",
  Precedes: "Precedes(M, N) == \\A m \\in M, n \\in N : SameQueue(m, n) => m.position < n.position",
};

/** The definitions that the text needs. */
export function helpersFor(text: string): string[] {
  const needed: string[] = [];
  for (const [name, definition] of Object.entries(HELPERS).reverse())
    if ([text, ...needed].some((user) => new RegExp(`\\b${name}\\(`).test(user))) needed.unshift(definition);
  return needed;
}
