/** A model that follows its files. */
import { resolve } from "node:path";
import { compile } from "../language/compile.js";
import { loadSources } from "../language/files/load.js";
import { InputError } from "../model/errors.js";
import type { Protocol } from "../model/protocol.js";

const textsOf = ({ sources }: Pick<Protocol, "sources">): string => JSON.stringify(sources);

export class WatchedModel {
  /** The last one that compiled. */
  protocol: Protocol;
  /** Why the files do not compile now. */
  error?: string;
  /** Differs after each change, and after a restart. */
  revision = Date.now();
  /** The same however its path is spelt, and whatever its protocol is called. */
  readonly identity: string;
  private readonly model: string;

  constructor(model: string) {
    this.model = model;
    this.protocol = compile(loadSources(model));
    this.identity = resolve(this.protocol.sources[this.protocol.sources.length - 1].path);
  }

  /** Reading the files again is cheap, and unlike a watcher it survives every way in which editors save. */
  refresh(): void {
    const [protocol, error] = [this.protocol, this.error];
    try {
      const sources = loadSources(this.model);
      if (textsOf({ sources }) !== textsOf(protocol)) this.protocol = compile(sources);
      this.error = undefined;
    } catch (failure) {
      if (!(failure instanceof InputError)) throw failure;
      this.error = failure.message;
    }
    if (this.protocol !== protocol || this.error !== error) this.revision++;
  }
}
