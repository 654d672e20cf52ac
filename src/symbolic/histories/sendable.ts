/** The messages that some process may send, as far as is known yet. */

import type { Instance } from "../../model/instance.js";
import type { Message, Table } from "../../model/protocol.js";
import type { Envelope } from "../../semantics/channels.js";
import { type Circuit, FALSE, type Literal } from "../../smt/circuits/circuit.js";

export interface MessageCell {
  readonly message: Message;
  readonly cell: number;
}

export class Sendable {
  /** By the input that says whether a rule finds the message in its channel. That input also stands for the message. */
  readonly cells = new Map<Literal, MessageCell>();
  private readonly instance: Instance;
  private readonly circuit: Circuit;
  private readonly channels: { inputs: Map<number, Literal>; keys: number[][] }[];

  constructor(instance: Instance, circuit: Circuit) {
    this.instance = instance;
    this.circuit = circuit;
    this.channels = instance.protocol.tables.map(() => ({ inputs: new Map(), keys: [] }));
  }

  inputFor({ id }: Table, cell: number): Literal {
    return this.channels[id].inputs.get(cell) ?? FALSE;
  }

  inputOf({ message, keys }: Envelope): Literal {
    return this.inputFor(message, this.instance.cellOf(message, keys));
  }

  keysIn({ id }: Table): number[][] {
    return this.channels[id].keys;
  }

  /** It rises whenever one of the tables gains a message. */
  countIn(tables: readonly Table[]): number {
    return tables.reduce((total, table) => total + this.keysIn(table).length, 0);
  }

  add({ message, cell }: MessageCell): Literal {
    const { inputs, keys } = this.channels[message.id];
    if (!inputs.has(cell)) {
      const input = this.circuit.input(`${message.name} is seen`);
      inputs.set(cell, input);
      keys.push(this.instance.keysOf(message, cell));
      this.cells.set(input, { message, cell });
    }
    return this.inputFor(message, cell);
  }
}
