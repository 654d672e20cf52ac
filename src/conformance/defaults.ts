/** What `simulate` and `drive` do unless told otherwise. It stands alone so that a supervisor need not load the engines. */
export const SIMULATION_DEFAULTS = { runs: 2000, depth: 100, seed: 1 };
export const DRIVE_DEFAULTS = { runs: 500, depth: 100, seed: 1, answerSeconds: 10 };
