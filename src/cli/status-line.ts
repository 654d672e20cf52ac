/** The line on a terminal that says what a command is doing. */

/** Quick commands show no progress at all. */
const REDRAW_MILLISECONDS = 250;

export class StatusLine {
  text = "starting";
  private isShown = false;
  private readonly timer =
    process.stderr.isTTY && process.env.TERM !== "dumb"
      ? setInterval(() => this.draw(), REDRAW_MILLISECONDS)
      : undefined;

  private draw(): void {
    const { stderr } = process;
    const line = this.text && `${Math.round(performance.now() / 1000)} s  ${this.text}`;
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
