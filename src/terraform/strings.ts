// Terraform reads every string of a JSON configuration as a template, keys too.
import { Fn, IResolveContext, Lazy } from 'cdktf';

/** How CDKTF writes a string token into text. */
const STRING_TOKEN = /(\$\{TfToken\[[\w:.-]+\]\})/;

const isToken = (_part: string, index: number) => index % 2 === 1;

function escape(text: string): string {
  return text.replace(/([$%])\{/g, '$1$1{');
}

/** A template that gives `text`, with the values of its tokens filled in. */
export function template(text: string): string {
  const parts = text.split(STRING_TOKEN);
  if (parts.length === 1) {
    return escape(text);
  }
  // Resolved one by one, because CDKTF takes a token after an escaped `${` for part of an expression.
  const produce = (context: IResolveContext) => parts.map((part, index) => isToken(part, index) ? context.resolve(part) : beforeToken(part)).join('');
  return text === parts[1] ? text : Lazy.stringValue({ produce });
}

/** A `$` or `%` next to a token would change what its `${` means. */
function beforeToken(text: string): string {
  return escape(text).replace(/[$%]+$/, signs => `\${"${signs}"}`);
}

/** Text in base64: at once, or by Terraform if it holds a token. */
export function base64(text: string): string {
  const encode = (literal: string) => Buffer.from(literal).toString('base64');
  const parts = text.split(STRING_TOKEN);
  if (parts.length === 1) {
    return encode(text);
  }
  // CDKTF does not escape the arguments of functions reliably, and base64 needs no escaping.
  const operands = parts.flatMap((part, index) => isToken(part, index) ? [part] : part ? [Fn.base64decode(encode(part))] : []);
  return Fn.base64encode(Fn.join('', operands));
}
