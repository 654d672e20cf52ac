/**
 * Makes a compiled loop remember its recent results. A process's lists and sets take few values in a whole search, so a
 * quantifier that reads only a few words of the state mostly sees ones that it has seen before.
 */
import { unrolled } from "./generated.js";
import type { Program } from "./program.js";

const [MOST_KEYS, CACHE_BITS] = [4, 10];
const WORD = /\ba\[\d+\]/g;

/** The parameters and the body of a function of the state `a`, and of numbers. The body must have no effects. */
export function remembering(program: Program, numbers: readonly string[], body: string, isTest: boolean): string {
  const plain = `(${["a", ...numbers]}){${body}}`;
  const keys = [...numbers, ...new Set(body.match(WORD))];
  // Any other mention of the state, as in a call, could read any word.
  if (!body.includes("for(") || keys.length > MOST_KEYS || /\ba\b/.test(body.replace(WORD, ""))) return plain;
  const compute = program.helper({}, () => plain);
  // An entry has a mark that it is in use, the result, and the keys.
  const cache = program.imported(new Int32Array((2 + keys.length) << CACHE_BITS));
  const each = (code: (key: string, place: string) => string): string =>
    unrolled(keys.length, (at) => code(keys[at], `${cache}[e+${2 + at}]`));
  return `(${["a", ...numbers]}){
    let h=0;${each((key) => `h=Math.imul(h^(h>>>15)^${key},0x9e3779b1);`)}
    const e=(h>>>${32 - CACHE_BITS})*${2 + keys.length};
    if(${cache}[e]===1${each((key, place) => `&&${place}===${key}`)})return ${cache}[e+1]${isTest ? "===1" : ""};
    const result=${compute}(${["a", ...numbers]}),value=${isTest ? "result?1:0" : "result"};
    ${cache}[e+1]=value;${each((key, place) => `${place}=${key};`)}
    ${cache}[e]=${cache}[e+1]===value${each((key, place) => `&&${place}===${key}`)}?1:0;
    return result;
  }`;
}
