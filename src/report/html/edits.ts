/** The pages of `mutate` and `repair`. */
import { groupBy } from "../../model/collections.js";
import { catchOf, type Mutant, type MutateResult, type RepairResult } from "../../model/diagnosis.js";
import { Instance, showParameters } from "../../model/instance.js";
import type { Protocol, SourceFile } from "../../model/protocol.js";
import { describeFinding, type Finding, findingOf, LABELS, sizeLines } from "../mutants.js";
import { checkedLines, editsLine, rejectionLine } from "../repair.js";
import { asset } from "./asset.js";
import { html, listOf, type Markup } from "./markup.js";
import { page } from "./page.js";
import { traceSection } from "./trace.js";

const TONES: Record<Finding, string> = { needed: "ok", larger: "fails", unnoticed: "unknown", undecided: "unknown" };
/** Around a line that has mutants. */
const CONTEXT_LINES = 4;

function editsPage(result: MutateResult | RepairResult, findings: string[], body: Markup): string {
  const { protocol, parameters, engine, verdict, explanation, warnings } = result;
  return page(
    `${protocol}: ${engine}`,
    html`<style>${asset("edits.css")}</style><header><h1>${protocol} <small>${showParameters(parameters)}</small></h1>
<p class="summary"><span class="verdict ${verdict === "repaired" ? "ok" : verdict}">${verdict}</span> ${explanation} (${engine})</p>
<div class="findings">${listOf(findings)}</div>
${warnings.map((warning) => html`<p class="warning">Warning: ${warning}</p>`)}</header><main>${body}</main>`,
  );
}

function mutantRow(mutant: Mutant, protocol: Protocol | undefined): Markup {
  const [finding, why, caught] = [findingOf(mutant), describeFinding(mutant), catchOf(mutant)];
  const line = html`<span class="finding ${TONES[finding]}">${LABELS[finding]}</span> #${mutant.number} ${mutant.change}${why && `: ${why}`}`;
  if (!protocol || caught?.verdict !== "unsafe") return html`<div class="mutant">${line}</div>`;
  return html`<details class="mutant"><summary>${line}</summary><p class="hint">At ${showParameters(caught.parameters)}. The edited rule is cited as mutant-${mutant.number}.qrt, the file that --out writes.</p>
${traceSection(new Instance(protocol, caught.parameters), caught)}</details>`;
}

function listing({ path, text }: SourceFile, mutants: Mutant[], rowOf: (mutant: Mutant) => Markup): Markup {
  const byLine = groupBy(mutants, ({ line }) => line);
  const isShown = (line: number): boolean =>
    [...byLine.keys()].some((other) => Math.abs(other - line) <= CONTEXT_LINES);
  const rows = text
    .split("\n")
    .map((code, at) =>
      isShown(at + 1)
        ? html`<div class="code"><span>${at + 1}</span><span>${code}</span></div>${byLine.get(at + 1)?.map(rowOf)}`
        : isShown(at) && html`<div class="gap"></div>`,
    );
  return html`<h2>${path}</h2><div class="listing">${rows}</div>`;
}

export function mutantsPage(
  { protocol }: Instance,
  result: MutateResult,
  variants: ReadonlyMap<Mutant, Protocol>,
): string {
  const byFile = groupBy(result.mutants, ({ file }) => file);
  const rowOf = (mutant: Mutant): Markup => mutantRow(mutant, variants.get(mutant));
  const listings = protocol.sources.map(
    (file) => byFile.has(file.path) && listing(file, byFile.get(file.path) ?? [], rowOf),
  );
  const hint =
    "A mutant is the protocol with one small thing broken. Click one that has an arrow, to see the trace that shows why that thing is needed.";
  return editsPage(result, sizeLines(result), html`<p class="hint">${hint}</p>${listings}`);
}

export function repairPage(instance: Instance, result: RepairResult): string {
  const { counterexample, rejected } = result;
  const found = result.verdict === "repaired" ? result : undefined;
  const toneOf = (line: string): string =>
    /^(---|\+\+\+|@@) /.test(line) ? "hint" : line[0] === "+" ? "ok" : line[0] === "-" ? "fails" : "";
  const diff = found?.diff
    .trimEnd()
    .split("\n")
    .map((line) => html`<span class="${toneOf(line)}">${line}</span>`);
  return editsPage(
    result,
    found ? checkedLines(found) : [],
    html`${
      found &&
      html`<h2>The repair</h2>${listOf(found.edits.map(({ line, change }) => `Line ${line}: ${change}`))}<pre class="diff">${diff}</pre>
<h2>As a file that extends the model</h2><pre>${found.source}</pre>`
    }
${found && found.alternatives.length > 0 && html`<h2>Others that work at this size, but take away more</h2>${listOf(found.alternatives.map(editsLine))}`}
${rejected.length > 0 && html`<h2>Edits that were turned down</h2>${listOf(rejected.map(rejectionLine))}`}
${counterexample && html`<h2>What goes wrong as it is</h2>${traceSection(instance, counterexample)}`}`,
  );
}
