/** A protocol with some edits made, against which executions can be replayed. */
import { finishCompiling } from "../../language/compile.js";
import { resolveNames } from "../../language/names/resolve.js";
import { parseFile } from "../../language/syntax/parse.js";
import { checkTypes } from "../../language/types/check.js";
import { memoize } from "../../model/collections.js";
import { InputError, LimitError } from "../../model/errors.js";
import type { Protocol, SourceFile } from "../../model/protocol.js";
import type { Edit } from "../edits/edit.js";
import type { Source } from "../edits/source.js";
import { variantOf } from "../edits/variant.js";
import { type Behaviour, lossOf } from "./behaviours.js";
import { type Failure, reproduces } from "./following.js";

/** Lemmas are often most of a file, and a replay does not look at them. */
export function compileForReplay({ protocol }: Source, variant: SourceFile): Protocol {
  const sources = [...protocol.sources, variant];
  const program = resolveNames(sources, parseFile);
  const declarations = program.declarations.filter(({ kind }) => kind !== "lemma");
  return finishCompiling(sources, program, checkTypes({ ...program, declarations }));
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
  private compiled: { protocol: Protocol | undefined } | undefined;

  constructor(source: Source, edits: readonly Edit[], penalty: number) {
    this.source = source;
    this.edits = edits;
    this.penalty = penalty;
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

  /** An edit to a rule or a definition that a counterexample never runs cannot change it. */
  private isUsedBy(failure: Failure): boolean {
    const { source } = this;
    const used = rulesIn(failure);
    const rules = source.roles.flatMap(({ name, members }) =>
      members.filter(
        (each) => each.kind === "rule" && (used.has(`${name.text}.${each.name.text}`) || each.name.text === "restart"),
      ),
    );
    const definitions = source.definitionsUnder(...rules);
    return this.edits.some(({ declaration }) =>
      declaration.kind === "def"
        ? definitions.has(declaration)
        : declaration.kind === "var" || rules.includes(declaration),
    );
  }

  readonly blocks = memoize((failure: Failure): boolean => {
    const isIdle = failure.stuckAfter === undefined && isOriginal(this.source)(failure) && !this.isUsedBy(failure);
    return !isIdle && this.attempt((protocol) => !reproduces(protocol, failure), false);
  });

  lossOf(behaviour: Behaviour): number {
    return this.attempt((protocol) => lossOf(protocol, behaviour), 1);
  }
}

const rulesIn = memoize(
  ({ trace }: Failure): Set<string> =>
    new Set(
      trace.map(({ action, interrupted }) => (interrupted ? `${action.split(".")[0]}.${interrupted.rule}` : action)),
    ),
);

/** Whether the protocol has the counterexample without any edit. Some are the work of a candidate. */
export const isOriginal = memoize((source: Source) =>
  memoize((failure: Failure): boolean => reproduces(source.protocol, failure)),
);
