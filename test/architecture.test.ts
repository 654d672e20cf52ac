/** Data flows one way through the folders of src/, in the order of the table in docs/architecture.md. */
import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { expect, test } from "vitest";

const FOLDERS = [...readFileSync("docs/architecture.md", "utf8").matchAll(/^\| `(\w+)\/` /gm)].map(([, name]) => name);
const files = readdirSync("src", { recursive: true })
  .map((path) => path.replaceAll("\\", "/"))
  .filter((path) => /(?<!\.d)\.ts$/.test(path));
const textOf = (file) => readFileSync(`src/${file}`, "utf8");
const imports = new Map(
  files.map((file) => [
    file,
    [...textOf(file).matchAll(/(?:from |import\()"(\.[^"]+)\.js"/g)].map(([, path]) =>
      posix.join(file, "..", `${path}.ts`),
    ),
  ]),
);
const folderOf = (file) => file.split("/")[0];

test("a folder imports only from those above it, and the two kinds of engine share no code", () => {
  expect([...new Set(files.map(folderOf))].sort()).toEqual([...FOLDERS, "index.ts"].sort());
  const rank = (file) => [...FOLDERS, "index.ts"].indexOf(folderOf(file));
  const isWrong = (from, to) =>
    rank(to) > rank(from) || (/^symbolic\/(?!inference)/.test(from) && /^explicit/.test(to));
  expect([...imports].flatMap(([from, all]) => all.filter((to) => isWrong(from, to)).map((to) => [from, to]))).toEqual(
    [],
  );
});

test("no files import in a circle, even for types", () => {
  const [circles, done] = [[], new Set()];
  const visit = (file, path) => {
    if (path.includes(file)) circles.push(path.slice(path.indexOf(file)));
    else if (!done.has(file)) {
      for (const next of imports.get(file) ?? []) visit(next, [...path, file]);
      done.add(file);
    }
  };
  for (const file of files) visit(file, []);
  expect(circles).toEqual([]);
});

test("no switch has a default that would take a new kind in silence", () => {
  expect(files.filter((file) => /^ +default:\n(?! +(return )?unhandled\()/m.test(textOf(file)))).toEqual([]);
});
