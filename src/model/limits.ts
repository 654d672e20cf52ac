/** Every limit on input. docs/verdicts.md lists them for users. */
export const LIMITS = {
  fileBytes: 1 << 20,
  traceBytes: 64 << 20,
  logBytes: 256 << 20,
  logLineBytes: 16 << 20,
  /** Brackets, blocks and operators inside one another. */
  nesting: 200,
  /** Values of one enum, and names bound at one point of a rule. */
  names: 1_000,
  extendsChain: 32,
  /** Expression nodes in a protocol, once its definitions are expanded. */
  expandedNodes: 1_000_000,
  parameterValue: 1_000_000,
  /** Keeps all arithmetic exact in 32 bits. */
  integerMagnitude: 1_000_000_000,
  /** Variables and possible messages in one instance, for every engine but the all-sizes proof. */
  cells: 200_000,
  groundActions: 50_000,
  /** Expression nodes in one instance, once its quantifiers are unrolled. */
  groundNodes: 200_000_000,
  /** Copies of one message in a channel that has no capacity. */
  copies: 255,
  /** Members of a set that `explore` or Spin picks from. The set is a bit mask, and every subset is tried. */
  chosenSet: 24,
  /** Abandoned calls with one operation and the same arguments that a monitor counts. */
  abandonedCalls: 4,
  /** Orders of the calls that a monitor follows at one response. */
  callOrders: 200_000,
  sweepInstances: 100_000,
} as const;
