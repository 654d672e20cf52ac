/** The text of each file: what an editor holds if it is open, and else what is on disk. */
import { existsSync, realpathSync } from "node:fs";
import { resolve } from "node:path";
import { protocolFilesIn } from "../language/files/folders.js";
import { type Files, isReadable, readSource } from "../language/files/load.js";
import { readSyntax } from "../language/syntax/parse.js";
import type { FileSyntax } from "../language/syntax/tree.js";
import { uniqueBy } from "../model/collections.js";
import { InputError } from "../model/errors.js";
import type { SourceFile } from "../model/protocol.js";

/** The same for every path to one file. */
export const identityOf = (path: string): string => (existsSync(path) ? realpathSync(path) : resolve(path));

export class Workspace implements Files {
  folders: readonly string[] = [];
  private readonly buffers = new Map<string, SourceFile>();
  /** A file whose text has not changed stays the same object, and so is not parsed again. */
  private readonly saved = new Map<string, SourceFile>();

  /** Lines and columns stay as the editor has them, so only line ends are changed. */
  edit(path: string, text: string): void {
    this.close(path);
    this.buffers.set(identityOf(path), { path, text: text.replace(/\r\n?/g, "\n") });
  }

  close(path: string): void {
    for (const [identity, file] of this.buffers) if (file.path === path) this.buffers.delete(identity);
  }

  private bufferAt(path: string): SourceFile | undefined {
    return this.buffers.get(identityOf(path)) ?? this.buffers.get(resolve(path));
  }

  has(path: string): boolean {
    return this.bufferAt(path) !== undefined || isReadable(path);
  }

  read(path: string): SourceFile {
    const buffer = this.bufferAt(path);
    if (buffer) return buffer;
    const file = readSource(identityOf(path));
    if (this.saved.get(file.path)?.text !== file.text) this.saved.set(file.path, file);
    return this.saved.get(file.path) as SourceFile;
  }

  syntaxOf(file: SourceFile): FileSyntax {
    return readSyntax(file).syntax;
  }

  /** The open files, and the readable ones in the workspace's folders and in `others`. */
  everyFile(others: readonly string[]): SourceFile[] {
    const found = [...this.folders, ...others].flatMap((folder) => protocolFilesIn(folder, () => undefined));
    const files = found.filter(isReadable).flatMap((path) => {
      try {
        return [this.read(path)];
      } catch (error) {
        if (error instanceof InputError) return [];
        throw error;
      }
    });
    return uniqueBy([...this.buffers.values(), ...files], ({ path }) => path);
  }
}
