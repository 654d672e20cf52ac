/** The processes, by the model's names for them and by the system's own. */
import { InputError, printable } from "../../model/errors.js";
import { sortType } from "../../model/expressions.js";
import type { Instance } from "../../model/instance.js";
import type { Role } from "../../model/protocol.js";
import { listed } from "../../model/wording.js";
import { processName } from "../../semantics/describe.js";
import type { MemberNamed } from "../../semantics/spelling.js";
import type { Process } from "./events.js";

/** From the system's names to the model's, or the system's names in the order of the model's processes. */
export type ActorNames = Readonly<Record<string, string>> | readonly string[];

export class Actors {
  private readonly instance: Instance;
  private readonly processes = new Map<string, Process>();
  private readonly byOwnName = new Map<string, Process>();

  constructor(instance: Instance, names: ActorNames = {}) {
    this.instance = instance;
    const all = Array.isArray(names) ? this.all : [];
    if (Array.isArray(names) && names.length > all.length)
      throw new InputError(`there are ${names.length} names for actors, and the model has ${all.length} processes`);
    const pairs = Array.isArray(names) ? names.map((own, at) => [own, all[at].name]) : Object.entries(names);
    const found = pairs.map(([own, name]) => [String(own), name, this.named(String(name))] as const);
    for (const [own, name, process] of found) {
      if (!process?.role)
        throw new InputError(printable(`"${own}" cannot stand for "${name}"; name an actor like ${this.examples}`));
      if (this.byOwnName.has(own)) throw new InputError(printable(`two actors are named "${own}"`));
      this.byOwnName.set(own, process);
    }
  }

  /** Gives the same object for the same process. */
  readonly processOf = (role: Role | undefined, member: number[]): Process => {
    const name = role ? processName(role, member[0]) : "network";
    return this.processes.get(name) ?? (this.processes.set(name, { name, role, member }).get(name) as Process);
  };

  membersOf(role: Role | undefined): Process[] {
    const members = role?.sort ? this.instance.domain(sortType(role.sort)).map((each) => [each]) : [[]];
    return members.map((member) => this.processOf(role, member));
  }

  get all(): Process[] {
    return this.instance.protocol.roles.flatMap((role) => this.membersOf(role));
  }

  get examples(): string {
    const own = [...this.byOwnName.keys()].slice(0, 1);
    const names = [...own, ...this.instance.protocol.roles.map((role) => processName(role, 1))];
    return listed(
      names.map((name) => `"${name}"`),
      "or",
    );
  }

  /** It may be a member for which the role is too small. */
  named(text: string): Process | undefined {
    const known = this.byOwnName.get(text) ?? this.processes.get(text);
    if (known) return known;
    if (text === "network") return this.processOf(undefined, []);
    const [, name, number] = /^(\w+)(?: ([1-9]\d{0,8}))?$/.exec(text) ?? [];
    const { roles } = this.instance.protocol;
    const role = roles.find((each) => each.name === name && (each.sort === undefined) === (number === undefined));
    return role && this.processOf(role, role.sort ? [Number(number)] : []);
  }

  /** An expression of a line is compiled apart from the model, so sorts are compared by name. */
  readonly memberNamed: MemberNamed = (sort, name) => {
    const process = this.named(name);
    return process?.role?.sort?.name === sort.name ? process.member[0] : undefined;
  };

  /** With the system's name for it, if it has one. */
  titleOf(process: Process): string {
    const [own] = [...this.byOwnName].find(([, each]) => each === process) ?? [];
    return own === undefined ? process.name : `${own} (${process.name})`;
  }
}
