/** Small, well-typed protocols that between them use every construct of the language. */
import fc from "fast-check";
import { render } from "./designs.js";
import { MismatchWriter } from "./mismatch-writer.js";
import { RichWriter } from "./rich-writer.js";
import { Writer } from "./writer.js";

const DRAWS = 2500;

export const designsBy = (Kind) =>
  fc.array(fc.noBias(fc.nat(1 << 20)), { minLength: DRAWS, maxLength: DRAWS }).map((draws) => new Kind(draws).design());

/** Within the reach of every engine and export. */
export const plainDesigns = designsBy(Writer);
export const mismatchedDesigns = designsBy(MismatchWriter);
/** Most mismatched designs leave a range at once, so a short run leaves them to a test of their own. */
export const designs = fc.oneof(
  plainDesigns,
  designsBy(RichWriter),
  ...(process.env.QUORATE_FUZZ ? [mismatchedDesigns] : []),
);

export const plainProtocols = plainDesigns.map((design) => render(design));
export const protocols = designs.map((design) => render(design));

/** `npm run fuzz` runs many more cases, from the seed in QUORATE_SEED. Shrinking these takes hours, so it is off. */
export const runs = (short, long) => ({
  seed: Number(process.env.QUORATE_SEED ?? 1),
  numRuns: process.env.QUORATE_FUZZ ? long : short,
  endOnFailure: true,
});
