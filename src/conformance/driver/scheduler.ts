/** Makes random runs: it decides what is fired, delivered, repeated, dropped and restarted. */

import { Ownership } from "../../analysis/ownership.js";
import { isPlainRestart } from "../../model/faults.js";
import type { Action } from "../../model/protocol.js";
import type { Random } from "../../model/random.js";
import { describeBindings } from "../../semantics/describe.js";
import { type Candidate, candidateFor, Guide } from "../simulation/guide.js";
import type { Packet } from "./network.js";
import type { Runner } from "./runner.js";
import { keptIn } from "./schedule.js";

/** The chance, for a message whose turn has come, that it is dropped, and else that it will come once more. */
const [LOSS, REPETITION] = [0.03, 0.15];
/** Past this many on their way, old messages are given up, or they would crowd out the new ones. */
const MOST_PACKETS_EACH = 10;

export class Scheduler {
  private readonly runner: Runner;
  private readonly guide: Guide;
  private rules: Candidate[] | undefined;
  private readonly stalled = new WeakSet<Packet>();
  private tags = 0;

  constructor(runner: Runner, isUniform: boolean) {
    this.runner = runner;
    this.guide = new Guide({ previews: isUniform ? 0 : 3, spread: 2 });
  }

  /** The faults other than those of single messages that it can make happen, and that matter. */
  private faults(): Action[] {
    const { instance, fireable } = this.runner;
    const { protocol } = instance;
    const rules = protocol.actions.filter(({ fault }) => !fault);
    return protocol.actions.filter((action) => {
      const {
        fault,
        body: [effect],
        connection,
      } = action;
      // A crash that no rule can notice is no different from a long pause.
      if (fault === "crash")
        return effect.kind === "assign" && new Ownership(protocol, rules).isObserved(effect.variable);
      // Code learns of a reset only when its `on reset` is fired.
      const isToldOf = ({ receives }: Action): boolean =>
        Boolean(receives?.message.isNotice) && receives?.message.connection === connection;
      if (fault === "reset") return rules.filter(isToldOf).every((rule) => fireable.has(rule));
      return isPlainRestart(action);
    });
  }

  /** `depth` is the most requests. */
  async run(random: Random, depth: number): Promise<void> {
    const { runner, guide } = this;
    const { network } = runner;
    await runner.reset();
    this.rules ??= [...runner.fireable.keys(), ...this.faults()].flatMap((action, kind) =>
      runner.actors.membersOf(action.role).map((process) => candidateFor(action, kind, process)),
    );
    guide.begin(runner.executions, random, depth);
    const mostPackets = MOST_PACKETS_EACH * runner.actors.all.length;
    while (!runner.run.stop && runner.run.answers.length <= depth) {
      if (network.packets.length > mostPackets) {
        const old = network.packets[Math.floor(random() ** 2 * network.packets.length)];
        if (old.queue === undefined) await this.giveUp(old);
      }
      const packets = network.packets.filter(
        (packet) =>
          !this.stalled.has(packet) &&
          network.isAtHand(packet) &&
          runner.isLive(packet.process) &&
          (!packet.isIgnored || network.canDrop(packet)),
      );
      const picked = runner.run.stop ? undefined : guide.pick<Candidate | Packet>([...this.rules, ...packets]);
      if (!picked) return;
      const { candidate, step } = picked;
      if ("sending" in candidate) await this.pass(candidate, random);
      else if (step?.move) {
        const common = { tag: ++this.tags, process: candidate.process, reading: step.move };
        const name = runner.fireable.get(step.move.action);
        if (name !== undefined) await runner.perform({ do: "fire", name, ...common }, true);
        else if (step.move.action.fault === "restart")
          await runner.perform({ do: "restart", kept: keptIn(describeBindings(step.move.choices)), ...common }, true);
        else await runner.perform({ do: "fault", ...common }, true);
      }
    }
  }

  private perform(kind: "deliver" | "duplicate" | "drop", { process, sending }: Packet): Promise<boolean> {
    return this.runner.perform({ do: kind, tag: ++this.tags, process, sending });
  }

  /** Where the model cannot lose it, the message is merely late for ever, and so are those behind it in a queue. */
  private async giveUp(packet: Packet): Promise<void> {
    if (await this.perform("drop", packet)) return;
    const { network } = this.runner;
    if (packet.queue === undefined) network.remove(packet);
    else this.stalled.add(packet);
  }

  private async pass(packet: Packet, random: Random): Promise<void> {
    const { network } = this.runner;
    const { duplicate, isRepeatable } = network.rulesFor(packet.sending.message);
    if (packet.isIgnored || (network.canDrop(packet) && random() < LOSS)) return this.giveUp(packet);
    const isRepeated = random() < REPETITION;
    if (isRepeated && duplicate && !isRepeatable) await this.perform("duplicate", packet);
    if (this.runner.run.stop) return;
    if (!(await this.perform("deliver", packet))) await this.giveUp(packet);
    else if (isRepeatable && !isRepeated && packet.queue === undefined) network.remove(packet);
  }
}
