/** Exit codes, by verdict or by kind of failure. */
export const EXIT = {
  safe: 0,
  bounded: 0,
  "not-reproduced": 0,
  conforms: 0,
  sampled: 0,
  repaired: 0,
  unsafe: 1,
  diverges: 1,
  unformatted: 1,
  usage: 2,
  unknown: 3,
  internal: 4,
} as const;
