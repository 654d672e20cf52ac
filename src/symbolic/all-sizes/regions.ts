/**
 * Checks the facts about quorums by arithmetic. Some sets cut their sort into regions, one for each way to be in or
 * out of each, and every claim about their sizes is then a claim about the sizes of the regions.
 */
import { comment } from "../../smt/circuits/smtlib.js";
import { and, apply, atMost, equal, not, numeral, print, type Term } from "../../smt/first-order/terms.js";
import { using, Z3Session } from "../../smt/z3/session.js";
import { type Fact, factMeaning } from "./facts.js";
import { Signature } from "./signature.js";
import { Translator } from "./translate.js";

/** Which of the sets a region lies in. */
type Region = (set: number) => boolean;

function script(
  meaning: string,
  sets: number,
  counterexample: (size: (within: (isIn: Region) => boolean) => Term, translator: Translator) => Term,
): string {
  const translator = new Translator(new Signature());
  const regions = Array.from({ length: 2 ** sets }, (_, bits) =>
    translator.signature.call(`region ${bits.toString(2).padStart(sets, "0")}`, "Int"),
  );
  const size = (within: (isIn: Region) => boolean): Term =>
    apply(
      "+",
      "Int",
      numeral(0),
      numeral(0),
      ...regions.filter((_, bits) => within((set) => ((bits >> set) & 1) === 1)),
    );
  const formula = and(...regions.map((region) => atMost(numeral(0), region)), counterexample(size, translator));
  const heading = comment(
    `Claim: ${meaning}\nEach region is the number of members in some of the sets and in none of the others.\nThe claim holds if this file is unsat.`,
  );
  return [
    heading,
    "(set-logic ALL)",
    ...translator.signature.declarations,
    `(assert ${print(formula)})`,
    "(check-sat)\n",
  ].join("\n");
}

export function factScript(fact: Fact): string {
  const { kind, thresholds, faulty, other, condition } = fact;
  const last = thresholds.length;
  return script(factMeaning(fact), last + Number(Boolean(faulty)), (size, translator) => {
    const [members, large] = [
      size(() => true),
      thresholds.map(({ amount }, set) =>
        atMost(
          translator.constant(amount),
          size((isIn) => isIn(set)),
        ),
      ),
    ];
    const given = and(translator.constant(condition), equal(members, translator.constant(thresholds[0].sort.size)));
    if (kind === "fits") return and(given, not(atMost(translator.constant(thresholds[0].amount), members)));
    if (other)
      return and(
        given,
        ...large,
        not(
          atMost(
            translator.constant(other.amount),
            size((isIn) => isIn(0)),
          ),
        ),
      );
    const shared = size((isIn) => thresholds.every((_, set) => isIn(set)) && !isIn(last));
    return and(
      given,
      ...large,
      ...(faulty
        ? [
            atMost(
              size((isIn) => isIn(last)),
              translator.constant(faulty.allowance),
            ),
          ]
        : []),
      equal(shared, numeral(0)),
    );
  });
}

export const NEIGHBOURS = "Majorities of two sets that differ in at most one member share a member.";

export const neighboursScript = (): string =>
  script(NEIGHBOURS, 4, (size) => {
    const isMajority = (part: number, whole: number): Term => {
      const inside = size((isIn) => isIn(part) && isIn(whole));
      return apply(
        "<",
        "Bool",
        size((isIn) => isIn(whole)),
        apply("+", "Int", inside, inside),
      );
    };
    const shared = size((isIn) => [0, 1, 2, 3].every(isIn));
    return and(
      isMajority(0, 1),
      isMajority(2, 3),
      atMost(
        size((isIn) => isIn(1) !== isIn(3)),
        numeral(1),
      ),
      equal(shared, numeral(0)),
    );
  });

/** Asking with assumptions spares Z3 the start-up of its tactics. */
export function requireValid(text: string): void {
  if (
    using(new Z3Session(), (session) => session.check(text.replace("(check-sat)", "(check-sat-assuming ())"))) !==
    "unsat"
  )
    throw new Error(`a fact about quorums does not hold:\n${text}`);
}
