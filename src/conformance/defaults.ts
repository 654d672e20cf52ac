/** What `simulate` does unless it is told otherwise. It stands alone so that a supervisor need not load the engine. */
export const SIMULATION_DEFAULTS = { runs: 2000, depth: 100, seed: 1 };
