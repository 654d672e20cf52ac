/** What Linux says about this process. Other systems have no such files, and so set no limits. */
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";

/** Empty if there is no such file. */
export function readSystemFile(...path: string[]): string {
  try {
    return readFileSync(join(...path), "utf8");
  } catch {
    return "";
  }
}

/** The folders of the control groups that this process is in, and of those above them, in either version. */
export function controlGroups(controller: "cpu" | "memory", root = "/"): string[] {
  const lines = RegExp(`^\\d+:(|(?:.*,)?${controller}(?:,.*?)?):(/.*)$`, "gm");
  return [...readSystemFile(root, "proc/self/cgroup").matchAll(lines)].flatMap(([, controllers, own]) => {
    const paths = [own];
    while (paths[0] !== "/") paths.unshift(dirname(paths[0]));
    return paths.map((path) => join(root, "sys/fs/cgroup", controllers && controller, path));
  });
}
