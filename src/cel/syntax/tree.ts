import type { Value } from '../runtime/values';

export type Comparison = '==' | '!=' | '<' | '<=' | '>' | '>=' | 'in';
export type Arithmetic = '+' | '-' | '*' | '/' | '%';

interface At<Type extends string> {
  readonly type: Type;
  /** Where a problem with this node is shown. */
  readonly offset: number;
}

export interface Literal extends At<'literal'> { readonly value: Value }
export interface Name extends At<'name'> { readonly name: string }
export interface Select extends At<'select' | 'has'> { readonly target: Expression; readonly field: string }
export interface Index extends At<'index'> { readonly target: Expression; readonly index: Expression }
export interface Unary extends At<'not' | 'negate'> { readonly operand: Expression }
export interface Logical extends At<'and' | 'or'> { readonly operands: readonly Expression[] }
export interface Binary extends At<'binary'> { readonly operator: Comparison | Arithmetic; readonly left: Expression; readonly right: Expression }
export interface Ternary extends At<'ternary'> { readonly condition: Expression; readonly then: Expression; readonly otherwise: Expression }
export interface ListLiteral extends At<'list'> { readonly items: readonly Expression[] }
export interface MapLiteral extends At<'map'> { readonly entries: readonly (readonly [Expression, Expression])[] }

/** `base64.encode(x)` has no receiver: its name holds the dot. */
export interface Call extends At<'call'> { readonly name: string; readonly receiver?: Expression; readonly args: readonly Expression[] }

export const MACROS = ['all', 'exists', 'exists_one', 'existsOne', 'map', 'filter', 'with', 'mapValues', 'filterKeys'] as const;
export type MacroName = typeof MACROS[number];

/** A call that binds a variable, such as `target.exists(variable, body)`. */
export interface Macro extends At<'macro'> {
  readonly name: MacroName;
  readonly target: Expression;
  readonly variable: string;
  /** The middle argument of `map(variable, filter, body)`. */
  readonly filter?: Expression;
  readonly body: Expression;
}

/** An expression as the proxy reads it. */
export type Expression = Literal | Name | Select | Index | Unary | Logical | Binary | Ternary | ListLiteral | MapLiteral | Call | Macro;

export function childrenOf(node: Expression): readonly Expression[] {
  switch (node.type) {
    case 'literal': case 'name': return [];
    case 'select': case 'has': return [node.target];
    case 'index': return [node.target, node.index];
    case 'not': case 'negate': return [node.operand];
    case 'and': case 'or': return node.operands;
    case 'binary': return [node.left, node.right];
    case 'ternary': return [node.condition, node.then, node.otherwise];
    case 'list': return node.items;
    case 'map': return node.entries.flat();
    case 'call': return node.receiver ? [node.receiver, ...node.args] : node.args;
    case 'macro': return node.filter ? [node.target, node.filter, node.body] : [node.target, node.body];
  }
}

/** Every node of the tree, parents first. */
export function nodesOf(root: Expression): Expression[] {
  const nodes = [root];
  for (const node of nodes) {
    nodes.push(...childrenOf(node));
  }
  return nodes;
}

export function stringOf(node: Expression | undefined): string | undefined {
  return node?.type === 'literal' && typeof node.value === 'string' ? node.value : undefined;
}

/** `jwt.aud` for both `jwt.aud` and `jwt["aud"]`; undefined for anything but a chain of fields. */
export function pathOf(node: Expression): string | undefined {
  if (node.type === 'name') {
    return node.name;
  }
  if (node.type !== 'select' && node.type !== 'index') {
    return undefined;
  }
  const field = node.type === 'index' ? stringOf(node.index) : node.field;
  const target = pathOf(node.target);
  return target === undefined || field === undefined || field.includes('.') ? undefined : `${target}.${field}`;
}
