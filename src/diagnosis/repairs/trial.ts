/** A protocol with some edits made, against which executions can be replayed. */

import { finishCompiling } from "../../language/compile.js";
import { resolveNames } from "../../language/names/resolve.js";
import { parseFile } from "../../language/syntax/parse.js";
import type { FileSyntax } from "../../language/syntax/tree.js";
import { checkTypes } from "../../language/types/check.js";
import { memoize } from "../../model/collections.js";
import { InputError, LimitError } from "../../model/errors.js";
import type { Protocol, SourceFile } from "../../model/protocol.js";
import type { Trace } from "../../model/trace.js";
import type { Edit } from "../edits/edit.js";
import { FIXES } from "../edits/fixes.js";
import { sitesOf } from "../edits/sites.js";
import { type RuleSyntax, Source } from "../edits/source.js";
import { variantOf } from "../edits/variant.js";
import { type Behaviour, lossOf } from "./behaviours.js";
import { type Failure, leadsNowhereNew, onlyHides, reproduces } from "./following.js";

/** Lemmas are often most of a file, and a replay does not look at them. Their names stay, since a later file may remove one. */
const withoutLemmas = memoize((file: SourceFile): FileSyntax => {
  const syntax = parseFile(file);
  const stubs = syntax.declarations.map((each) =>
    each.kind === "lemma" ? { ...each, formula: { kind: "boolean", value: true, place: each.place } as const } : each,
  );
  return { ...syntax, declarations: stubs };
});

export function compileForReplay({ protocol }: Source, variant: SourceFile): Protocol {
  const sources = [...protocol.sources, variant];
  const program = resolveNames(sources, withoutLemmas);
  return finishCompiling(sources, program, checkTypes(program));
}

/** What the search for a repair asks of an edit. The answers may be estimates. */
export interface Option {
  readonly edits: readonly Edit[];
  /** Counts against it, beside the share of behaviours that it removes. */
  readonly penalty: number;
  /** Whether the counterexample may be gone. */
  blocks(failure: Failure): boolean;
  lossOf(behaviour: Behaviour): number;
}

/** Its answers come from the interpreter. Edits that do not compile block nothing. */
export class Trial implements Option {
  readonly edits: readonly Edit[];
  readonly penalty: number;
  private readonly source: Source;
  private readonly rules: ReadonlySet<string> | undefined;
  private compiled: { protocol: Protocol | undefined } | undefined;

  constructor(source: Source, edits: readonly Edit[], penalty: number) {
    this.source = source;
    this.edits = edits;
    this.penalty = penalty;
    this.rules = this.editedRules();
  }

  private attempt<Result>(work: (protocol: Protocol) => Result, otherwise: Result): Result {
    try {
      if (!this.compiled) {
        this.compiled = { protocol: undefined };
        this.compiled.protocol = compileForReplay(this.source, variantOf(this.source, this.edits));
      }
      return this.compiled.protocol ? work(this.compiled.protocol) : otherwise;
    } catch (error) {
      if (error instanceof InputError || error instanceof LimitError) return otherwise;
      throw error;
    }
  }

  /** Frees the compiled protocol, until it is needed again. */
  release(): void {
    this.compiled = undefined;
  }

  /** The names of the actions that the edits may change. `undefined` if they change a restart. */
  private editedRules(): Set<string> | undefined {
    const { source } = this;
    const edited = this.edits.map(({ declaration }) => declaration);
    const rules = sitesOf(source)
      .rules.map(({ declaration }) => declaration)
      .filter((rule) => [rule, ...calledBy(source)(rule)].some((each) => edited.includes(each)));
    const changesRestart = edited.some(({ kind }) => kind === "var") || rules.some((rule) => source.isRecovery(rule));
    return changesRestart ? undefined : new Set(rules.map((rule) => source.actionName(rule)));
  }

  /** Whether the execution takes none of the edited rules. */
  private isIdleIn(path: Trace): boolean {
    return this.rules !== undefined && [...this.rules].every((rule) => !rulesIn(path).has(rule));
  }

  readonly blocks = memoize((failure: Failure): boolean => {
    const { source } = this;
    const rules = isOriginal(source)(failure) ? this.rules : undefined;
    const isStuck = failure.stuckAfter !== undefined;
    if (rules && !isStuck && this.isIdleIn(failure)) return false;
    const survives = (protocol: Protocol): boolean =>
      (rules && isStuck && leadsNowhereNew(unedited(source), protocol, rules, failure)) ||
      reproduces(protocol, failure) ||
      (!isStuck && isOriginal(source)(failure) && onlyHides(unedited(source), protocol, failure));
    return !this.attempt(survives, true);
  });

  lossOf(behaviour: Behaviour): number {
    if (this.isIdleIn(behaviour)) return 0;
    return this.attempt((protocol) => lossOf(protocol, behaviour), 1);
  }
}

/** Without its lemmas a protocol keeps their ghosts, so only this has the same tables as a trial. */
const unedited = memoize((source: Source): Protocol => compileForReplay(source, variantOf(source, [])));

const calledBy = memoize((source: Source) => memoize((rule: RuleSyntax) => source.definitionsUnder(rule)));

const sourceOf = memoize((protocol: Protocol): Source => new Source(protocol));

/** The positions of those edits of a family that stop a counterexample. Most do not, and another core can find that out. */
export function screen(protocol: Protocol, family: number, failure: Failure): number[] {
  const source = sourceOf(protocol);
  return FIXES[family].edits(source).flatMap((edit, at) => (new Trial(source, [edit], 0).blocks(failure) ? [at] : []));
}

const rulesIn = memoize(
  ({ trace }: Trace): Set<string> =>
    new Set(
      trace.map(({ action, interrupted }) => (interrupted ? `${action.split(".")[0]}.${interrupted.rule}` : action)),
    ),
);

/** Whether the protocol has the counterexample without any edit. Some are the work of a candidate. */
export const isOriginal = memoize((source: Source) =>
  memoize((failure: Failure): boolean => failure.isOwn || reproduces(source.protocol, failure)),
);
