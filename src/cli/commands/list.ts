/** `quorate list` */
import { builtinNames, builtinSummary } from "../../language/files/builtins.js";

export async function list({ json }: { json?: boolean }): Promise<void> {
  const names = builtinNames();
  if (!json) {
    const width = Math.max(...names.map(({ length }) => length));
    process.stdout.write(names.map((name) => `${name.padEnd(width)}  ${builtinSummary(name)}\n`).join(""));
    return;
  }
  const [{ compile }, { loadSources }, { Instance }] = await Promise.all([
    import("../../language/compile.js"),
    import("../../language/files/load.js"),
    import("../../model/instance.js"),
  ]);
  const models = names.map((name) => ({
    name,
    summary: builtinSummary(name),
    parameters: new Instance(compile(loadSources(name))).parameters,
  }));
  process.stdout.write(`${JSON.stringify({ formatVersion: 1, models })}\n`);
}
