/** Finds the protocol files under a folder. */
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { withFile } from "../../model/errors.js";
import { EXTENSION } from "./builtins.js";

/** Passes over hidden folders, installed packages and links to folders. `onRefusal` hears of those that cannot be read. */
export function protocolFilesIn(folder: string, onRefusal: (error: unknown) => void): string[] {
  try {
    return withFile("read", folder, () => readdirSync(folder, { withFileTypes: true }))
      .filter(({ name }) => !name.startsWith(".") && name !== "node_modules")
      .flatMap((entry) => {
        const path = join(folder, entry.name);
        return entry.isDirectory() ? protocolFilesIn(path, onRefusal) : path.endsWith(EXTENSION) ? [path] : [];
      })
      .sort();
  } catch (error) {
    onRefusal(error);
    return [];
  }
}
