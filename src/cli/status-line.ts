/** The line on a terminal that says what a command is doing. */

/** Quick commands show no progress at all. */
const REDRAW_MILLISECONDS = 250;
/** In a log, the first line comes after this long, and each pause is twice the one before, up to the second. */
const [FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS] = [5, 60];

export class StatusLine {
  text = "starting";
  private isShown = false;
  private readonly isTerminal = process.stderr.isTTY && process.env.TERM !== "dumb";
  private timer: NodeJS.Timeout | undefined;

  /** With `keepsLog`, a line is written now and then even where there is no terminal, as in a batch job. */
  constructor(keepsLog = false) {
    if (this.isTerminal) this.timer = setInterval(() => this.draw(), REDRAW_MILLISECONDS);
    else if (keepsLog) this.logAfter(FIRST_PAUSE_SECONDS);
  }

  private get line(): string {
    return this.text && `${Math.round(performance.now() / 1000)} s  ${this.text}`;
  }

  private logAfter(seconds: number): void {
    this.timer = setTimeout(() => {
      if (this.line) process.stderr.write(`${this.line}\n`);
      this.logAfter(Math.min(2 * seconds, LONGEST_PAUSE_SECONDS));
    }, 1000 * seconds);
  }

  private draw(): void {
    const { stderr } = process;
    const { line } = this;
    if (line || this.isShown) stderr.write(`\r\x1b[K${line.slice(0, (stderr.columns || 80) - 1)}`);
    this.isShown = line !== "";
  }

  clear(): void {
    this.text = "";
    this.draw();
  }

  close(): void {
    this.clear();
    clearInterval(this.timer);
  }
}
