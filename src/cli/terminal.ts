export { printable } from '../core/printable';

/** The same for every command. */
export enum ExitCode {
  OK = 0,
  /** The command did its work, and the answer is no: a refusal, a finding, wider access. */
  FINDING = 1,
  /** Bad arguments or unreadable input. */
  TROUBLE = 2,
}

const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33 };

export type Style = keyof typeof STYLES;

export interface Stream {
  readonly isTTY?: boolean;
  write(text: string): unknown;
}

/** Where a command sends its answer. */
export class Terminal {
  public exitCode = ExitCode.OK;
  private readonly coloured: boolean;

  constructor(public readonly stdout: Stream, public readonly stderr: Stream, env: NodeJS.ProcessEnv = {}) {
    this.coloured = stdout.isTTY === true && !env.NO_COLOR && env.TERM !== 'dumb';
  }

  public print(text: string): void {
    this.stdout.write(`${text}\n`);
  }

  public printJson(value: unknown): void {
    this.print(JSON.stringify(value, undefined, 2));
  }

  /** For what is not the answer, and so stays out of a pipe. */
  public note(text: string): void {
    this.stderr.write(`${text}\n`);
  }

  public paint(style: Style, text: string): string {
    return this.coloured ? `\u001b[${STYLES[style]}m${text}\u001b[0m` : text;
  }
}
