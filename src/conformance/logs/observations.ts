/** Reads what a line says that its step sent, received and changed. */
import { hasMemberKey, messagesOf, qualifiedName, variablesOf } from "../../model/expressions.js";
import type { Message, Protocol, Role, Type, Variable } from "../../model/protocol.js";
import { didYouMean } from "../../model/suggest.js";
import type { Value } from "../../model/trace.js";
import { wholeType } from "../../model/types.js";
import { listed } from "../../model/wording.js";
import { messageName } from "../../semantics/describe.js";
import type { LoggedChange, LoggedMessage, Process } from "./events.js";
import { BadLine, type Fields, fieldsAt, isObject, shown } from "./fields.js";

/** Both throw `BadLine`. */
export interface ValueReader {
  value(name: string, type: Type, value: Value): number;
  process(name: Value): Process;
}

const MESSAGE_KEYS = ["id", "name", "fields", "from", "to"];
const CELL_NAME = /^(?:(\w+)(?:\[([^\]]+)\])?\.)?([^[]+)((?:\[[^\]]*\])*)$/;

export const isMessage = (value: Value): value is Fields => isObject(value) && typeof value.name === "string";
export const isChange = (value: Value): value is Fields =>
  isObject(value) && typeof value.variable === "string" && value.after !== undefined;

/** A key inside the name of a cell. */
const keyOf = (text: string): Value =>
  /^(-?[1-9]\d*|0|true|false)$/.test(text) ? JSON.parse(text) : text === "none" ? null : text;

export class ObservationReader {
  private readonly protocol: Protocol;
  private readonly read: ValueReader;
  private readonly messages: Message[];
  private readonly variables: Map<string, Variable>;

  constructor(protocol: Protocol, read: ValueReader) {
    this.protocol = protocol;
    this.read = read;
    this.messages = messagesOf(protocol);
    this.variables = new Map(variablesOf(protocol).map((each) => [qualifiedName(each), each]));
  }

  /** It has a name, but nothing else of the model's, as in a log that was written with no thought of Quorate. */
  isForeign({ name, fields, from, to }: Fields): boolean {
    const names = this.messages.map(messageName);
    return (
      !names.includes(name as string) && !didYouMean(name as string, names) && (fields ?? from ?? to) === undefined
    );
  }

  message(json: Fields): LoggedMessage {
    const name = json.name as string;
    const from = (json.from ?? undefined) === undefined ? undefined : this.read.process(json.from);
    const to = (json.to ?? undefined) === undefined ? undefined : this.read.process(json.to);
    const joins = (role: Role | undefined, end: Process | undefined): boolean => !role || !end || role === end.role;
    // The notices of one connection share their name.
    const message = this.messages.find(
      (each) => messageName(each) === name && joins(each.from, from) && joins(each.to, to),
    );
    if (!message) throw new BadLine(this.whyNoMessage(name));
    const keys = message.keys.map((_, at): number | undefined =>
      at === message.senderKey ? from?.member[0] : at === message.receiverKey ? to?.member[0] : undefined,
    );
    const fields = fieldsAt(json, "fields");
    for (const field in fields) {
      const at = message.keys.findIndex((key, place) => key.name === field && place < message.fieldCount);
      if (at < 0) {
        const names = message.keys.slice(0, message.fieldCount).map((key) => key.name);
        throw new BadLine(`${name} has no field ${shown(field)}; it has ${listed(names) || "none"}`);
      }
      keys[at] = this.read.value(field, message.keys[at].type, fields[field]);
    }
    // A field in the wrong place would go unchecked.
    for (const key in json) {
      if (MESSAGE_KEYS.includes(key)) continue;
      if (message.keys.some((each, at) => each.name === key && at < message.fieldCount))
        throw new BadLine(`the field "${key}" of ${name} belongs inside "fields"`);
      const meant = MESSAGE_KEYS.find((known) => [known, known.replace(/s$/, "")].includes(key.toLowerCase()));
      if (meant && !(meant in json)) throw new BadLine(`${name} has the key "${key}". Did you mean "${meant}"?`);
    }
    return { message, keys, to, id: json.id ?? undefined };
  }

  private whyNoMessage(name: string): string {
    const { from, to } = this.messages.find((each) => messageName(each) === name) ?? {};
    if (from || to) return `${name} goes${from ? ` from ${from.name}` : ""}${to ? ` to ${to.name}` : ""}`;
    return `the model has no message ${shown(name)}.${didYouMean(name, this.messages.map(messageName))}`;
  }

  /** There is none for a ghost that only lemmas read, since the model does not keep it. */
  change(json: Fields, actor: Process): LoggedChange[] {
    const text = json.variable as string;
    const [, role, member, name = "", indices = ""] = CELL_NAME.exec(text) ?? [];
    const full = role ? `${role}.${name}` : this.variables.has(name) ? name : `${actor.role?.name}.${name}`;
    const variable = this.variables.get(full);
    if (this.protocol.auxiliaries?.ghosts.some((each) => [full, name].includes(qualifiedName(each))) && !variable)
      return [];
    const owner = role ? (member === undefined ? [] : [keyOf(member)]) : variable?.role ? actor.member : [];
    const given = [...owner, ...Array.from(indices.matchAll(/\[([^\]]*)\]/g), ([, key]) => keyOf(key))];
    if (!variable || given.length > variable.keys.length || owner.length !== Number(hasMemberKey(variable)))
      throw new BadLine(
        `there is no variable ${shown(text)}.${variable ? "" : didYouMean(full, this.variables.keys())}`,
      );
    const keys = given.map((key, at) => this.read.value(text, variable.keys[at].type, key));
    const type = wholeType(variable, keys.length);
    const before = json.before === undefined ? undefined : this.read.value(text, type, json.before);
    return [{ variable, keys, before, after: this.read.value(text, type, json.after) }];
  }
}
