// Building CEL. User text enters an expression only through these functions.

export type Scalar = string | number | boolean;

/** All that is not printable ASCII is escaped, so that no tool on the way can normalise it and a reviewer sees it. */
export function celString(text: string): string {
  const escaped = text.replace(/["\\]|[^ -~]/gu, character => {
    const code = character.codePointAt(0) as number;
    if (character === '"' || character === '\\') {
      return `\\${character}`;
    }
    return code > 0xffff ? `\\U${code.toString(16).padStart(8, '0')}` : `\\u${code.toString(16).padStart(4, '0')}`;
  });
  return `"${escaped}"`;
}

export function celScalar(value: Scalar): string {
  if (typeof value === 'string') {
    return celString(value);
  }
  return typeof value === 'number' && Number.isInteger(value) && !Number.isSafeInteger(value) ? value.toExponential() : String(value);
}

export function celList(values: readonly Scalar[]): string {
  return `[${values.map(celScalar).join(', ')}]`;
}

export function isOneOf(subject: string, values: readonly Scalar[]): string {
  return values.length === 1 ? `${subject} == ${celScalar(values[0])}` : `${subject} in ${celList(values)}`;
}

export const TRUE = 'true';
export const FALSE = 'false';

/** An expression that a user wrote, as an operand. The line break ends a comment. */
export function embed(expression: string): string {
  return `(${expression}${expression.includes('//') ? '\n' : ''})`;
}

/** Each operand binds at least as tightly as `&&`, which holds for all that is built here. */
export function and(...operands: string[]): string {
  return operands.includes(FALSE) ? FALSE : operands.filter(operand => operand !== TRUE).join(' && ') || TRUE;
}

export function or(...operands: string[]): string {
  const open = operands.filter(operand => operand !== FALSE);
  if (open.includes(TRUE)) {
    return TRUE;
  }
  return open.length > 1 ? `(${open.join(' || ')})` : open[0] ?? FALSE;
}

/** Always with parentheses: the proxy reads `!!x` as `!x`. */
export function not(operand: string): string {
  return operand === TRUE ? FALSE : operand === FALSE ? TRUE : `!(${operand})`;
}
