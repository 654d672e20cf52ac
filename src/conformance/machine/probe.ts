/**
 * Sums up which way a rule's comparisons went, as a fuzzer's coverage does. The sum depends on neither the size of the
 * values nor who acts, so it tells situations apart equally well at any bounds.
 */
import type { Expr, Statement } from "../../model/protocol.js";

/** Less, equal and greater. */
const OUTCOMES = 3;

export class Probe {
  /** Of the outcomes since `begin`, each counted once. */
  signature = 0;
  private readonly sites = new Map<Expr | Statement, number>();
  /** For each outcome of each site, the latest recording that met it. */
  private readonly met: number[] = [];
  private recording = 0;

  /** The first of the numbers that stand for the outcomes of a comparison or an `if`. */
  siteOf(site: Expr | Statement): number {
    const known = this.sites.get(site);
    if (known !== undefined) return known;
    this.sites.set(site, this.met.length);
    return this.met.push(...new Array<number>(OUTCOMES).fill(0)) - OUTCOMES;
  }

  begin(): void {
    this.recording++;
    this.signature = 0;
  }

  note(outcome: number): void {
    if (this.met[outcome] === this.recording) return;
    this.met[outcome] = this.recording;
    const mixed = Math.imul(outcome + 1, 0x9e3779b1);
    this.signature ^= Math.imul(mixed ^ (mixed >>> 15), 0x85ebca6b);
  }
}
