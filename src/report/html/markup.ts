/** HTML in which interpolated text is always escaped. */

export class Markup {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

type Content = Markup | string | number | false | undefined | Content[];

function render(content: Content): string {
  if (content instanceof Markup) return content.text;
  if (Array.isArray(content)) return content.map(render).join("");
  return content === false || content === undefined
    ? ""
    : String(content).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

export function html(parts: TemplateStringsArray, ...contents: Content[]): Markup {
  return new Markup(parts.reduce((text, part, at) => text + render(contents[at - 1]) + part));
}

export const listOf = (lines: string[]): Markup => html`<ul>${lines.map((line) => html`<li>${line}</li>`)}</ul>`;

/** The first row is the header. Cells that hold a verdict or a proof status get it as their class. */
export function htmlTable([header, ...rows]: string[][]): Markup {
  const cell = (text: string): Markup =>
    html`<td class="${/^not (inductive|proved)$/.test(text) ? "fails" : /^(safe|unsafe|unknown|ok|FAILS|false)$/.test(text) && text.toLowerCase()}">${text}</td>`;
  return html`<div class="scroll"><table>
<thead><tr>${header.map((title) => html`<th scope="col">${title}</th>`)}</tr></thead>
<tbody>${rows.map((row) => html`<tr>${row.map(cell)}</tr>\n`)}</tbody>
</table></div>`;
}
