/** The VS Code extension. It carries its own Quorate, and runs it on the editor's Node. */
import { execFile } from "node:child_process";
import { mkdtemp, readFile, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import {
  type CancellationToken,
  commands,
  type ExtensionContext,
  ProgressLocation,
  ViewColumn,
  window,
  workspace,
} from "vscode";
import { LanguageClient } from "vscode-languageclient/node";

const LANGUAGE = "quorate";
const env = { ...process.env, ELECTRON_RUN_AS_NODE: "1" };

/** Rejects with what Quorate said, if it wrote no report. */
async function reportOn(main: string, path: string, cancellation: CancellationToken): Promise<string> {
  const folder = await mkdtemp(join(tmpdir(), "quorate-"));
  const report = join(folder, "report.html");
  try {
    const complaint = await new Promise<string>((resolve) => {
      const args = [main, "check", path, "--report", report];
      const child = execFile(
        process.execPath,
        args,
        { env, cwd: dirname(path), maxBuffer: Infinity },
        (error, _, stderr) => resolve(stderr || String(error)),
      );
      cancellation.onCancellationRequested(() => child.kill());
    });
    return await readFile(report, "utf8").catch(() => Promise.reject(new Error(complaint)));
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

async function checkOpenFile(main: string): Promise<void> {
  const document = window.activeTextEditor?.document;
  if (document?.languageId !== LANGUAGE || document.isUntitled) throw new Error("Open a saved .qrt file first.");
  // The check reads the disk, and a verdict on an older text, of a base too, would mislead.
  for (const each of workspace.textDocuments.filter(
    ({ languageId, isDirty, isUntitled }) => languageId === LANGUAGE && isDirty && !isUntitled,
  ))
    if (!(await each.save())) throw new Error(`${each.fileName} could not be saved, so nothing was checked.`);
  const name = basename(document.fileName);
  const progress = { location: ProgressLocation.Notification, title: `Checking ${name}`, cancellable: true };
  const html = await window.withProgress(progress, (_, cancellation) =>
    reportOn(main, document.fileName, cancellation),
  );
  const options = { enableScripts: true, localResourceRoots: [] };
  window.createWebviewPanel("quorate.report", `Report on ${name}`, ViewColumn.Beside, options).webview.html = html;
}

export async function activate(context: ExtensionContext): Promise<void> {
  const main = context.asAbsolutePath("server/dist/cli/main.js");
  const watcher = workspace.createFileSystemWatcher("**/*.qrt");
  const client = new LanguageClient(
    "Quorate",
    { command: process.execPath, args: [main, "lsp", "--stdio"], options: { env } },
    {
      documentSelector: ["file", "untitled"].map((scheme) => ({ scheme, language: LANGUAGE })),
      synchronize: { fileEvents: watcher },
    },
  );
  const check = commands.registerCommand("quorate.check", () =>
    checkOpenFile(main).catch((error: Error) => void window.showErrorMessage(error.message)),
  );
  context.subscriptions.push(watcher, client, check);
  await client.start();
}
