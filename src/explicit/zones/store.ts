/** The states of a search over zones. One covers another if it has the same core, and its sets and zone include the other's. */

import { hashOf, StoreFull } from "../store/store.js";
import type { Renaming } from "./renamings.js";
import type { Arrival, ZoneSystem } from "./system.js";
import { includes, type Zone, type ZoneSpace } from "./zone.js";

/** What a state's links take on the heap, and a zone besides its entries. */
const [NODE_BYTES, ZONE_BYTES] = [48, 240];

interface Image {
  readonly state: Int32Array;
  readonly zone: Zone;
}

export class ZoneStore {
  /** How many states were ever stored, and how many of those no later one covers. */
  size = 0;
  uncovered = 0;
  hasSubsumed = false;
  readonly parents: number[] = [];
  readonly coreOf: number[] = [];
  readonly zones: Zone[] = [];
  readonly isCovered: boolean[] = [];
  private readonly system: ZoneSystem;
  private readonly space: ZoneSpace;
  private readonly words: number;
  private states: Int32Array;
  /** For each core its latest uncovered state, and for each such state the one before, or -1. */
  private readonly heads: number[] = [];
  private readonly links: number[] = [];
  private readonly distinctZones = new Map<number, Zone[]>();
  private readonly moves: Int32Array[] = [];
  /** The state at hand under each renaming that leads to its core. */
  private readonly images: Image[] = [];

  constructor(system: ZoneSystem, space: ZoneSpace) {
    this.system = system;
    this.space = space;
    this.words = system.layout.words;
    this.states = new Int32Array(256 * this.words);
  }

  get bytes(): number {
    return (
      this.states.byteLength + NODE_BYTES * this.size + (ZONE_BYTES + 8 * this.space.size) * this.distinctZones.size
    );
  }

  read(node: number, into: Int32Array = new Int32Array(this.words)): Int32Array {
    for (let word = 0; word < into.length; word++) into[word] = this.states[node * this.words + word];
    return into;
  }

  private imageAt(at: number, core: number, renaming: Renaming, state: Int32Array, zone: Zone): Image {
    this.images[at] ??= { state: new Int32Array(this.words), zone: this.space.initial() };
    this.moves[renaming.id] ??= this.space.movedEntries(renaming.clocks);
    const [image, moved] = [this.images[at], this.moves[renaming.id]];
    renaming.moveSets(state, this.system.cores.read(core, image.state));
    for (let entry = 0; entry < moved.length; entry++) image.zone[moved[entry]] = zone[entry];
    return image;
  }

  /** Whether a stored state covers this one under some renaming. */
  covers({ core, renamings }: Arrival, state: Int32Array, zone: Zone): boolean {
    const { states, words, zones, links } = this;
    const { sets } = this.system;
    const head = this.heads[core] ?? -1;
    for (let at = 0; at < renamings.length; at++) {
      const image = this.imageAt(at, core, renamings[at], state, zone);
      for (let node = head; node >= 0; node = links[node])
        if (sets.includes(states, node * words, image.state) && includes(zones[node], image.zone)) return true;
    }
    return false;
  }

  /** Whether this state is the stored one under some renaming, or has only larger sets. */
  standsFor(node: number, { core, renamings }: Arrival, state: Int32Array, zone: Zone): boolean {
    const isAlike = (image: Image): boolean => this.coversNode(image, node) && includes(this.zones[node], image.zone);
    return core === this.coreOf[node] && renamings.some((each) => isAlike(this.imageAt(0, core, each, state, zone)));
  }

  private coversNode({ state, zone }: Image, node: number): boolean {
    return this.system.sets.includes(state, 0, this.states, node * this.words) && includes(zone, this.zones[node]);
  }

  /** Stores a state unless it is covered, and returns whether it did. */
  add(arrival: Arrival, state: Int32Array, zone: Zone, parent: number): boolean {
    if (this.covers(arrival, state, zone)) return false;
    this.append(this.images[0], arrival.core, parent, false);
    this.dropCovered(arrival, this.size - 1);
    return true;
  }

  /** Stores a state as it is. */
  append({ state, zone }: Image, core: number, parent: number, isCovered: boolean): void {
    const node = this.size++;
    if (this.size * this.words > this.states.length) this.grow();
    while (this.heads.length <= core) this.heads.push(-1);
    this.states.set(state, node * this.words);
    this.zones.push(this.shared(zone));
    this.parents.push(parent);
    this.coreOf.push(core);
    this.isCovered.push(isCovered);
    this.links.push(this.heads[core]);
    if (isCovered) return;
    this.heads[core] = node;
    this.uncovered++;
  }

  /** The words of every state. */
  get contents(): Int32Array {
    return this.states.subarray(0, this.size * this.words);
  }

  /** Gives a stored state larger sets. */
  enlarge(node: number, state: Int32Array): void {
    const arrival = this.system.arrive(state);
    this.states.set(state, node * this.words);
    for (const [at, each] of arrival.renamings.entries()) this.imageAt(at, arrival.core, each, state, this.zones[node]);
    this.dropCovered(arrival, node);
  }

  /** `images` are those of `keeper`. */
  private dropCovered({ core, renamings }: Arrival, keeper: number): void {
    const { links, images } = this;
    for (let previous = -1, node = this.heads[core]; node >= 0; node = links[node]) {
      let at = node === keeper ? renamings.length : 0;
      while (at < renamings.length && !this.coversNode(images[at], node)) at++;
      if (at === renamings.length) {
        previous = node;
        continue;
      }
      if (previous < 0) this.heads[core] = links[node];
      else links[previous] = links[node];
      this.isCovered[node] = true;
      this.hasSubsumed = true;
      this.uncovered--;
    }
  }

  private shared(zone: Zone): Zone {
    const hash = hashOf(new Int32Array(zone.buffer), 0, 2 * zone.length) >> 2;
    const alike = this.distinctZones.get(hash) ?? [];
    const known = alike.find((each) => includes(each, zone) && includes(zone, each));
    if (known) return known;
    this.distinctZones.set(hash, [...alike, zone.slice()]);
    return this.shared(zone);
  }

  private grow(): void {
    try {
      const larger = new Int32Array(2 * this.states.length);
      larger.set(this.states);
      this.states = larger;
    } catch {
      throw new StoreFull();
    }
  }
}
