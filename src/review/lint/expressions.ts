// What the rules ask about a CEL expression, beyond whether it is valid.
import type { Field } from './field';
import { parseOnce } from '../../cel/evaluate';
import { childrenOf, Expression, pathOf, stringOf } from '../../cel/syntax/tree';

/** Absent for what does not parse, and for what this library rendered, which needs no second look. */
export function treeOf({ text, owner }: Field): Expression | undefined {
  const parsed = text === undefined || owner.isUntouched ? undefined : parseOnce(text);
  return parsed && 'tree' in parsed ? parsed.tree : undefined;
}

function nodesOf(tree: Expression | undefined, found: Expression[] = []): Expression[] {
  if (tree) {
    found.push(tree);
    childrenOf(tree).forEach(child => nodesOf(child, found));
  }
  return found;
}

export function mentions(fields: readonly Field[], pattern: RegExp): boolean {
  return fields.some(({ text = '' }) => pattern.test(text));
}

export function readsVariable(expression: Field, name: string): boolean {
  return Boolean(expression.text?.includes(name)) && nodesOf(treeOf(expression)).some(node => node.type === 'name' && node.name === name);
}

/** `true` or `false` for an expression whose literals settle it. */
export function constantOf(node: Expression | undefined): boolean | undefined {
  if (node?.type === 'literal') {
    return typeof node.value === 'boolean' ? node.value : undefined;
  }
  if (node?.type === 'not') {
    const operand = constantOf(node.operand);
    return operand === undefined ? undefined : !operand;
  }
  if (node?.type === 'binary' && node.operator === '==' && node.left.type === 'literal' && node.right.type === 'literal') {
    return node.left.value === node.right.value || undefined;
  }
  if (node?.type !== 'and' && node?.type !== 'or') {
    return undefined;
  }
  const decisive = node.type === 'or';
  const operands = node.operands.map(constantOf);
  return operands.includes(decisive) ? decisive : operands.includes(undefined) ? undefined : !decisive;
}

export function isFalse(rule: Field): boolean {
  return rule.text === 'false' || constantOf(treeOf(rule)) === false;
}

const CALLER = /^(metadata\.(agent_id|groups)|jwt|apiKey|basicAuth|extauthz)$/;

/** Whether an expression can hold only once something has established who calls. */
export function needsCaller(node: Expression): boolean {
  switch (node.type) {
    case 'and':
      return node.operands.some(needsCaller);
    case 'or':
      return node.operands.every(needsCaller);
    case 'ternary':
      return needsCaller(node.otherwise) && (needsCaller(node.condition) || needsCaller(node.then));
    case 'not':
      return node.operand.type !== 'has' && needsCaller(node.operand);
    default:
      return constantOf(node) === false || readsCaller(node);
  }
}

function readsCaller(node: Expression): boolean {
  const path = node.type === 'has' ? `${pathOf(node.target)}.${node.field}` : pathOf(node);
  return CALLER.test(path ?? '') || childrenOf(node).some(readsCaller);
}

/** What a caller can leave out: claims, key metadata, headers and arguments. */
const OPTIONAL = /^(jwt\.(?!(exp|iss|sub|rawToken)$)|apiKey\.(?!(key|agent_id)$)|request\.headers\.)[^.]+$/;

function optionalValue(node: Expression): string | undefined {
  const path = pathOf(node);
  if (path !== undefined && OPTIONAL.test(path)) {
    return path;
  }
  if (node.type !== 'select' && node.type !== 'index') {
    return undefined;
  }
  const field = node.type === 'index' ? stringOf(node.index) : node.field;
  return field !== undefined && node.target.type === 'select' && node.target.field === 'arguments' ? `arguments.${field}` : undefined;
}

function testedField(node: Expression): string | undefined {
  if (node.type === 'has') {
    return node.field;
  }
  if (node.type === 'call' && node.name === 'contains') {
    return stringOf(node.args[0]);
  }
  return node.type === 'binary' && node.operator === 'in' ? stringOf(node.left) : undefined;
}

/** A value whose absence would make the expression fail, as neither has() nor a fallback covers it. */
export function unguardedValue(expression: Field): string | undefined {
  const nodes = nodesOf(treeOf(expression));
  const covered = new Set(nodes.flatMap(node => (node.type === 'call' && ['default', 'coalesce'].includes(node.name) ? nodesOf(node) : [])));
  const tested = new Set(nodes.map(testedField));
  return nodes
    .filter(node => !covered.has(node))
    .map(optionalValue)
    .find(path => path !== undefined && !tested.has(path.slice(path.lastIndexOf('.') + 1)));
}

/** The texts that an expression compares `path` with. */
export function comparedTexts(expression: Field, path: string): string[] {
  return nodesOf(treeOf(expression)).flatMap(node => {
    const sides = node.type === 'binary' ? [node.left, node.right] : node.type === 'call' && node.receiver ? [node.receiver, ...node.args] : [];
    return sides.some(side => pathOf(side) === path)
      ? sides.flatMap(side => (side.type === 'list' ? side.items : [side])).flatMap(side => stringOf(side) ?? [])
      : [];
  });
}
