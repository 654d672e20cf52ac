// Builds the package when npm installs or packs it.
import { execSync } from "node:child_process";
import { existsSync, lstatSync, mkdirSync, readFileSync, realpathSync, unlinkSync } from "node:fs";
import { join } from "node:path";

const { npm_config_global: isGlobal, npm_config_global_prefix: prefix, _PACOTE_NO_PREPARE_: isClone } = process.env;

// To install from git, npm runs "npm install" in a temporary clone. It hands --global on to that run, which then links
// the clone into the global folder and installs no tools to build with. It also sweeps away whatever the outer run has
// unpacked there, which is why package.json bundles the dependencies.
if (isGlobal === "true" && isClone) {
  const { name } = JSON.parse(readFileSync("package.json", "utf8"));
  const link = join(prefix, process.platform === "win32" ? "" : "lib", "node_modules", name);
  if (existsSync(link) && lstatSync(link).isSymbolicLink() && realpathSync(link) === realpathSync(".")) {
    unlinkSync(link);
    mkdirSync(link);
  }
}
if (!existsSync("node_modules/peggy"))
  execSync("npm ci --global=false --location=project --include=dev --ignore-scripts", { stdio: "inherit" });
await import("./build.js");
