import { parseCel } from './syntax/parse';
import { nodesOf } from './syntax/tree';

/** The proxy gives true for these when their receiver is not a string. */
const TRUE_OF_NON_STRINGS = ['startsWith', 'endsWith'];

/** The name of such a function that the expression calls on JSON from the caller, if it tests no type. */
export function untypedStringTest(expression: string): string | undefined {
  const parsed = parseCel(expression);
  const calls = 'tree' in parsed ? nodesOf(parsed.tree).flatMap(node => node.type === 'call' ? [node] : []) : [];
  const uses = (...names: string[]) => calls.some(({ name }) => names.includes(name));
  // The result of a call, such as string(x) or x.lowerAscii(), has had its type checked.
  const unchecked = calls.find(({ name, receiver }) => TRUE_OF_NON_STRINGS.includes(name) && receiver?.type !== 'call');
  return uses('json', 'jsonField') && !uses('type') ? unchecked?.name : undefined;
}
