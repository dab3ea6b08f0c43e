// The proxy's own way with quotes and backslashes. `written` is the literal as it stands in the expression, at `offset`.
import { CelProblem, SyntaxProblem } from '../problem';

const QUOTE_OR_ESCAPE = /\\(?:x|u00|U000000)2[27]|\\04[27]|\\[^]|["']/g;

/** `value` is what standard CEL makes of the literal. */
export function stringLiteral(value: string, written: string, offset: number, misreadings: CelProblem[]): string {
  if (!/["']/.test(value)) {
    return value;
  }
  const quote = written[written.length - 1];
  const isRaw = written[0] !== quote;
  const spellings = [...written.matchAll(QUOTE_OR_ESCAPE)];
  const delimiters = written.startsWith(quote.repeat(3), isRaw ? 1 : 0) ? 6 : 2;
  if (isRaw ? value.includes(quote) : spellings.filter(([spelling]) => spelling === quote).length > delimiters) {
    throw new SyntaxProblem({ message: `the proxy cannot read a ${quote} in this kind of string`, fix: `use a plain string, and write \\${quote}`, offset }, false);
  }
  const other = quote === '"' ? "'" : '"';
  const others = spellings.filter(([spelling]) => (other === '"' ? /("|22|42)$/ : /('|27|47)$/).test(spelling));
  const needless = isRaw ? undefined : others.find(([spelling]) => spelling === `\\${other}`);
  if (!needless) {
    return value;
  }
  misreadings.push({ message: `the proxy keeps the backslash of \\${other} here`, fix: 'remove the backslash', offset: offset + needless.index });
  return value.replaceAll(other, () => others.shift()?.[0] === `\\${other}` ? `\\${other}` : other);
}

/** The proxy takes all between the outermost quotes, and knows only numeric escapes. */
export function bytesLiteral(written: string, offset: number): Uint8Array {
  const text = Buffer.from(written.slice(2, -1)).toString('latin1').replace(/\\(?:x(..)|([0-3]..)|[^])/g, (escape, hex?: string, octal?: string) => {
    if (hex === undefined && octal === undefined) {
      throw new SyntaxProblem({ message: `the proxy does not know ${escape} in bytes`, fix: 'write the byte in hexadecimal, as in \\x0a', offset });
    }
    return String.fromCharCode(hex === undefined ? parseInt(octal!, 8) : parseInt(hex, 16));
  });
  return Buffer.from(text, 'latin1');
}
