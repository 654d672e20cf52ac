// Histories of clients that call a correct object, for the benchmark and the tests.
export type Datum = string | number | boolean | null | Datum[];

export interface Entry {
  process: number;
  type: "invoke" | "ok" | "fail" | "info";
  f: string;
  key?: string;
  value: Datum;
}

/** `apply` changes the object, and gives the value of the `ok` line, or `undefined` for a call that fails. */
export interface Request {
  f: string;
  key?: string;
  value: Datum;
  apply(): Datum | undefined;
}

export interface Workload {
  calls: number;
  clients: number;
  /** The share of calls that time out. Half of those take effect, some time later. */
  timeouts: number;
  /** Gives a number from 0 up to 1. */
  random(): number;
  next(index: number): Request;
}

/** Each call takes effect at a random moment between its start and its end, so the history is linearizable. */
export function historyOf({ calls, clients, timeouts, random, next }: Workload): Entry[] {
  const entries: Entry[] = [];
  const states = Array.from(
    { length: clients },
    (_, process): { process: number; request?: Request; outcome?: [Datum | undefined] } => ({ process }),
  );
  const late: Request[] = [];
  for (let started = 0; started < calls || states.some(({ request }) => request); ) {
    if (late.length > 0 && random() < 0.1) late.shift()?.apply();
    const state = states[Math.floor(random() * clients)];
    const { process, request, outcome } = state;
    const record = (type: Entry["type"], { f, key, value }: Request, given = value): void =>
      void entries.push({ process, type, f, ...(key !== undefined && { key }), value: given });
    if (!request) {
      if (started === calls) continue;
      state.request = next(started++);
      record("invoke", state.request);
    } else if (outcome) {
      record(outcome[0] === undefined ? "fail" : "ok", request, outcome[0]);
      [state.request, state.outcome] = [undefined, undefined];
    } else if (random() < timeouts) {
      record("info", request);
      if (random() < 0.5) late.push(request);
      [state.request, state.process] = [undefined, process + clients];
    } else state.outcome = [request.apply()];
  }
  return entries;
}

const edn = (value: Datum): string =>
  Array.isArray(value) ? `[${value.map(edn).join(" ")}]` : value === null ? "nil" : JSON.stringify(value);

export const FORMATS = {
  edn: ({ process, type, f, key, value }: Entry): string =>
    `{:process ${process}, :type :${type}, :f :${f}, ${key === undefined ? "" : `:key ${edn(key)}, `}:value ${edn(value)}}`,
  log: ({ process, type, f, key, value }: Entry): string =>
    `INFO  jepsen.util - ${process}\t:${type}\t:${f}\t${edn(key === undefined ? value : [key, value])}`,
  json: (entry: Entry): string => JSON.stringify(entry),
};

export const textOf = (entries: readonly Entry[], format: keyof typeof FORMATS): string =>
  entries.map((entry) => `${FORMATS[format](entry)}\n`).join("");

/** Gets and puts of values that all differ. Each key's first call is a put, and a get of a key with no value fails. */
export function mapRequests(keys: number, random: () => number): Workload["next"] {
  const values = new Map<string, string>();
  return (index) => {
    const [key, value] = [String(index < keys ? index : Math.floor(random() * keys)), `v${index}`];
    if (index >= keys && random() < 0.5) return { f: "get", key, value: null, apply: () => values.get(key) };
    return { f: "put", key, value, apply: () => values.set(key, value) && value };
  };
}

/** Reads, writes and compare-and-sets of five values, as in Jepsen's tests of etcd. */
export function registerRequests(random: () => number): Workload["next"] {
  let held: number | null = null;
  const write = (value: number, given: Datum): Datum => {
    held = value;
    return given;
  };
  return () => {
    const [kind, first, second] = [3, 5, 5].map((options) => Math.floor(random() * options));
    if (kind === 0) return { f: "read", value: null, apply: () => held };
    if (kind === 1) return { f: "write", value: first, apply: () => write(first, first) };
    return {
      f: "cas",
      value: [first, second],
      apply: () => (held === first ? write(second, [first, second]) : undefined),
    };
  };
}
