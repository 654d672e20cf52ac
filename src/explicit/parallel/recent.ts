/**
 * The successors that one thread has met lately, whole. Steps that commute lead to one state from neighbours in the queue,
 * so about half of all successors are found here, in the processor's cache, and never reach the store.
 */
import { generated, unrolled } from "../compile/generated.js";
import { mix } from "../symmetry/movers.js";

/** Enough for the successors of a few hundred states. */
const [MOST_ENTRIES, MOST_WORDS] = [1 << 10, 1 << 15];

export interface RecentStates {
  /** Returns whether the state was here, and otherwise puts it in the place of another. */
  meet(state: Int32Array): boolean;
  clear(): void;
}

export function recentStates(words: number): RecentStates {
  const bits = Math.max(1, Math.floor(Math.log2(Math.min(MOST_ENTRIES, MOST_WORDS / words))));
  // The products are independent of one another, so the processor works them out side by side.
  const sum = unrolled(words, (at) => `Math.imul(w${at}^(w${at}>>>15),${mix(at, words) | 1})`, "+");
  // A hash is never 0, which marks an empty entry.
  return generated(
    { entries: new Int32Array(words << bits), hashes: new Int32Array(1 << bits) },
    `return {
      meet(s){
        const ${unrolled(words, (at) => `w${at}=s[${at}]`, ",")};
        const sum=(${sum})|0,hash=Math.imul(sum^(sum>>>16),0x85ebca6b)|1,slot=hash>>>${32 - bits},e=slot*${words};
        if(hashes[slot]===hash&&(${unrolled(words, (at) => `(entries[e+${at}]^w${at})`, "|")})===0)return true;
        hashes[slot]=hash;${unrolled(words, (at) => `entries[e+${at}]=w${at};`)}
        return false;
      },
      clear(){hashes.fill(0);},
    };`,
  );
}
