/**
 * The one adapter to Z3.
 *
 * It bypasses z3-solver's wrappers, which free memory that a solver thread may still read. A script is copied into
 * the module's heap and run synchronously, so the only way to stop Z3 is to end its process.
 */
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { setFlagsFromString } from "node:v8";
import { LimitError } from "../../model/errors.js";
import { NO_ROOM } from "./room.js";

interface Module {
  HEAPU8: Uint8Array;
  _malloc(bytes: number): number;
  _free(pointer: number): void;
  _Z3_mk_config(): number;
  _Z3_del_config(config: number): void;
  _Z3_mk_context(config: number): number;
  _set_noop_error_handler(context: number): void;
  ccall(name: string, result: "string", types: string[], args: number[]): string;
}

interface FunctionTable {
  length: number;
  get(index: number): unknown;
}

/** Node has this global, but its types come only with the browser's. */
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (code: object, imports: object) => { exports: { __indirect_function_table: FunctionTable } };
};

export type Answer = "sat" | "unsat" | "unknown";

/** Z3 ran out of memory or crashed. The process cannot use it again. */
export class SolverLost extends LimitError {}

/** These are global to the module. They make Z3 print models whole, on one line, and without tidying them first. */
const OPTIONS = [
  "model.compact false",
  "pp.single_line true",
  "pp.min_alias_size 4000000000",
  "pp.max_depth 4000000000",
];

let isConfigured = false;
let loading: Promise<void> | undefined;
let z3: Module | undefined;
const idleContexts: number[] = [];

export function loadZ3(): Promise<void> {
  loading ??= (async () => {
    // Most of Z3's code never runs, so checking it only when it does shortens the start-up.
    setFlagsFromString("--wasm-lazy-validation");
    // Z3 calls into JavaScript and back at most C++ calls, so those crossings are worth compiling.
    setFlagsFromString("--no-wasm-generic-wrapper");
    // Optimising lukewarm code takes more time than it saves in a run of seconds.
    setFlagsFromString("--wasm-tiering-budget=10000000");
    const require = createRequire(import.meta.url);
    const code = new WebAssembly.Module(readFileSync(require.resolve("z3-solver/build/z3-built.wasm")));
    const create: (options: object) => Promise<Module> = require("z3-solver/build/z3-built.js");
    const instantiateWasm = (imports: object, done: (instance: object, code: object) => void): object => {
      const instance = new WebAssembly.Instance(code, imports);
      cacheLookups(instance.exports.__indirect_function_table);
      queueMicrotask(() => done(instance, code));
      return {};
    };
    z3 = await create({ instantiateWasm, print: () => undefined, printErr: () => undefined });
  })().catch((error: unknown) => {
    throw error instanceof RangeError ? new SolverLost(NO_ROOM) : error;
  });
  return loading;
}

/** The package asserts a slow table lookup at most C++ calls. Nothing here changes the table, so it can be cached. */
function cacheLookups(table: FunctionTable): void {
  const lookUp = table.get.bind(table);
  const entries = new Array<unknown>(table.length).fill(undefined);
  table.get = (index) => {
    entries[index] ??= lookUp(index);
    return entries[index];
  };
}

function newContext(module: Module): number {
  const config = module._Z3_mk_config();
  const context = module._Z3_mk_context(config);
  module._Z3_del_config(config);
  // The default handler would end the process.
  module._set_noop_error_handler(context);
  return context;
}

/** An SMT-LIB conversation with Z3. */
export class Z3Session {
  private readonly module: Module;
  private readonly context: number;
  private rows = 0;

  constructor() {
    if (!z3) throw new Error("Z3 is not loaded");
    this.module = z3;
    this.context = idleContexts.pop() ?? newContext(z3);
    if (!isConfigured) this.run(OPTIONS.map((option) => `(set-option :${option})`).join(""));
    isConfigured = true;
  }

  /** Z3 reports errors as text and carries on without the command, which could turn any answer wrong. */
  run(script: string): string {
    const output = this.evaluate(script);
    if (/\(error "(out of|max\.) memory/.test(output)) throw this.lose();
    if (output.includes("(error")) throw new Error(`Z3 rejected a query: ${output.slice(0, 400)}`);
    return output;
  }

  private evaluate(script: string): string {
    const { module } = this;
    const bytes = Buffer.from(`${script}\0`);
    try {
      const pointer = module._malloc(bytes.length);
      if (pointer === 0) throw new RangeError();
      module.HEAPU8.set(bytes, pointer);
      const output = module.ccall("Z3_eval_smtlib2_string", "string", ["number", "number"], [this.context, pointer]);
      module._free(pointer);
      return output;
    } catch {
      throw this.lose();
    }
  }

  private lose(): SolverLost {
    z3 = undefined;
    return new SolverLost("Z3 ran out of memory: use smaller parameters, or prove --all-sizes");
  }

  /** `effort` is in Z3's resource units, which unlike time are the same on every run. */
  check(command: string, effort?: number): Answer {
    const limit = effort === undefined ? 0 : Math.min(Math.ceil(effort), 2 ** 31 - 1);
    const output = this.evaluate(`(set-option :rlimit ${limit})${command}(set-option :rlimit 0)`).trim();
    if (output === "sat" || output === "unsat" || output === "unknown") return output;
    if (/\(error "(out of|max\.) memory/.test(output)) throw this.lose();
    if (limit > 0 && /resource limit|canceled/.test(output)) return "unknown";
    throw new Error(`Z3 rejected a query: ${output.slice(0, 400)}`);
  }

  /**
   * The values of some constants after `sat`, as text; `undefined` where the model leaves one open.
   * `get-value` evaluates and lays out each term separately, which takes longer than most checks. Applying one
   * unknown function to them all gets every value in a single pass.
   */
  values(constants: { name: string; sort: string }[]): (string | undefined)[] {
    if (constants.length === 0) return [];
    const row = `row${this.rows++}`;
    const [names, sorts] = [constants.map(({ name }) => name), constants.map(({ sort }) => sort)];
    const output = this.run(
      `(declare-fun ${row} (${sorts.join(" ")}) Bool)(eval (${row} ${names.join(" ")}) :completion false)`,
    );
    const found: (string | undefined)[] = [];
    let depth = 0;
    for (const [token] of output.slice(row.length + 1).matchAll(/\(- \d+\)|[()]|\|[^|]*\||[^\s()]+/g)) {
      if (depth === 0 && token !== ")")
        found.push(/^(true|false|\d+|\(- \d+\))$|!val!/.test(token) ? token : undefined);
      depth += Number(token === "(") - Number(token === ")");
    }
    if (!output.startsWith(`(${row} `) || found.length !== constants.length)
      throw new Error(`unexpected model from Z3: ${output.slice(0, 200)}`);
    return found;
  }

  /** Like `values`, but slower, and it settles what the model leaves open. */
  completeValues(constants: { name: string }[]): string[] {
    return this.run(constants.map(({ name }) => `(eval ${name} :completion true)`).join(""))
      .trim()
      .split("\n");
  }

  effortSpent(): number {
    return Number(/\d+/.exec(this.run("(get-info :rlimit)"))?.[0]);
  }

  /** Making a context takes longer than most queries, so they are kept. */
  close(): void {
    if (!z3) return;
    this.run("(reset)");
    idleContexts.push(this.context);
  }
}

export function using<Resource extends { close(): void }, Result>(
  resource: Resource,
  work: (resource: Resource) => Result,
): Result {
  try {
    return work(resource);
  } finally {
    resource.close();
  }
}
