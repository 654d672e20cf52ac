/** `quorate init` */
import { basename, dirname, relative, sep } from "node:path";
import { EXTENSION } from "../../language/files/builtins.js";
import { loadSources, namesBuiltin } from "../../language/files/load.js";
import { parseFile } from "../../language/syntax/parse.js";
import type { Name } from "../../language/syntax/tree.js";
import { InputError, printable } from "../../model/errors.js";
import { createWhole } from "../files.js";

/** "my-paxos" gives "MyPaxos". */
function protocolName(path: string): string {
  const words = basename(path, EXTENSION).match(/[A-Za-z0-9]+/g) ?? [];
  const name = words.map((word) => word[0].toUpperCase() + word.slice(1)).join("");
  return /^[A-Z]/.test(name) ? name : `Protocol${name}`;
}

export function init(name: string, { from }: { from: string }): void {
  if (name === "" || name.endsWith("/")) throw new InputError("init needs a name for the new file");
  const path = name.endsWith(EXTENSION) ? name : name + EXTENSION;
  const [original, parent] = loadSources(from).reverse();
  const syntax = parseFile(original);
  const replace = (text: string, { place }: Name, by: string): string =>
    text.slice(0, place.start) + by + text.slice(place.end);
  let { text } = original;
  // A path in `extends` starts from the file that holds it, so it has to follow the copy.
  if (syntax.base && !namesBuiltin(syntax.base)) {
    text = replace(text, syntax.base, `"${relative(dirname(path), parent.path).replaceAll(sep, "/")}"`);
  }
  createWhole(path, replace(text, syntax.name as Name, protocolName(path)));
  process.stdout.write(
    printable(
      `Wrote ${path}, a copy of ${from}. Change a rule, then run: quorate check ${/\s/.test(path) ? `"${path}"` : path}\n`,
    ),
  );
}
