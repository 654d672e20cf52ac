// Runs the bundle of this file's name from the bytecode that the build saved, since parsing it takes as long as a small
// check. Another version of Node ignores that bytecode, and parses the source.
const { readFileSync } = require("node:fs");
const { pathToFileURL } = require("node:url");
const { Script } = require("node:vm");

const [filename, cache] = ["js", "cache"].map((ending) => __filename.replace(/cjs$/, ending));
const script = new Script(readFileSync(filename, "utf8"), { filename, cachedData: readFileSync(cache) });
script.runInThisContext()(require, pathToFileURL(filename).href);
