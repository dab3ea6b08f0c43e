import { bytesLiteral, stringLiteral } from './quoted';
import { bracketDepths, codeOf } from './source';
import { Binary, Expression, MacroName, MACROS } from './tree';
import { CelProblem, SyntaxProblem } from '../problem';
import { INT_MAX, Uint, Value } from '../runtime/values';

type Located = { readonly pos: number; readonly start: number; readonly end: number };
type BinaryNode = Located & { op: Binary['operator']; args: [LibraryNode, LibraryNode] };

/** The part of cel-js's syntax tree that is read here. */
export type LibraryNode = BinaryNode | Located & (
  | { op: 'value'; args: null | boolean | string | number | bigint | Uint8Array | { value: bigint } }
  | { op: 'id'; args: string }
  | { op: '.'; args: [LibraryNode, string] }
  | { op: '[]' | '&&' | '||'; args: [LibraryNode, LibraryNode] }
  | { op: '!_' | '-_'; args: LibraryNode }
  | { op: '?:' | 'list'; args: LibraryNode[] }
  | { op: 'map'; args: [LibraryNode, LibraryNode][] }
  | { op: 'call'; args: [string, LibraryNode[]] }
  | { op: 'rcall'; args: [string, LibraryNode, LibraryNode[]] });

const NAMESPACES = new Set(['base64', 'url', 'form', 'sha1', 'sha256', 'md5', 'math', 'optional']);
const NAMESPACED = /^(encode|decode|none|of|ofNonZeroValue)$/;
const RELATIONS = new Set(['<', '<=', '>', '>=', 'in']);

/** Turns cel-js's tree into the one that the proxy's parser builds from the same text. */
export class TreeBuilder {
  public readonly misreadings: CelProblem[] = [];
  private maskedSource?: string;

  constructor(private readonly source: string) {}

  public readonly build = (node: LibraryNode): Expression => {
    const offset = node.pos;
    switch (node.op) {
      case 'value': return { type: 'literal', offset, value: this.literal(node) };
      case 'id': return { type: 'name', offset, name: node.args };
      case '.': return { type: 'select', offset, target: this.build(node.args[0]), field: node.args[1] };
      case '[]': return { type: 'index', offset: node.args[1].start, target: this.build(node.args[0]), index: this.build(node.args[1]) };
      case '&&': case '||': return { type: node.op === '&&' ? 'and' : 'or', offset, operands: operandsOf(node).map(this.build) };
      case '!_': case '-_': return this.unary(node);
      case 'list': return { type: 'list', offset, items: node.args.map(this.build) };
      case 'map': return { type: 'map', offset, entries: node.args.map(([key, value]) => [this.build(key), this.build(value)]) };
      case 'call': return this.functionCall(node.args[0], node.args[1].map(this.build), offset);
      case 'rcall': return this.methodCall(...node.args);
      case '?:': {
        const [condition, then, otherwise] = node.args.map(this.build);
        return { type: 'ternary', offset, condition, then, otherwise };
      }
      default: return this.binary(node);
    }
  };

  private get code(): string {
    return this.maskedSource ??= codeOf(this.source);
  }

  private literal({ args: value, start, end }: LibraryNode & { op: 'value' }): Value {
    if (this.source[start] === '.') {
      return Number(this.source.slice(start, end));
    }
    if (typeof value === 'string') {
      return stringLiteral(value, this.source.slice(start, end), start, this.misreadings);
    }
    if (typeof value === 'bigint' && value > INT_MAX) {
      throw new SyntaxProblem({ message: `${value} does not fit in 64 bits`, fix: 'write it as a double, with ".0"', offset: start });
    }
    if (ArrayBuffer.isView(value)) {
      return bytesLiteral(this.source.slice(start, end), start);
    }
    return typeof value === 'object' && value !== null ? new Uint(value.value) : value;
  }

  /** The proxy applies a run of the same sign once, however long the run. */
  private unary(node: LibraryNode & { op: '!_' | '-_' }): Expression {
    const offset = node.pos;
    const adjacent = (outer: LibraryNode, inner: LibraryNode) => this.source.slice(outer.start + 1, inner.start).trim() === '';
    let last = node;
    let count = 1;
    while (last.args.op === node.op && adjacent(last, last.args)) {
      last = last.args as typeof node;
      count++;
    }
    const sign = node.op[0];
    if (count % 2 === 0) {
      this.misreadings.push({ message: `the proxy reads ${sign}${sign}x as ${sign}x`, fix: `write ${sign}(${sign}x), or just x`, offset });
    }
    const operand = last.args;
    if (sign === '-' && operand.op === 'value' && typeof operand.args === 'bigint' && operand.args <= INT_MAX + 1n && this.source[operand.start] !== '.') {
      return { type: 'literal', offset, value: -operand.args };
    }
    return { type: sign === '!' ? 'not' : 'negate', offset, operand: this.build(operand) };
  }

  /** cel-js binds `<` and `in` tighter than `==`. CEL gives them one level, read from the left. */
  private binary(node: BinaryNode): Expression {
    const [left, right] = node.args;
    const leftmost = (operand: LibraryNode): Expression => {
      if (RELATIONS.has(operand.op) && this.sameDepth(node, operand as BinaryNode)) {
        const { op, args } = operand as BinaryNode;
        return { type: 'binary', offset: node.pos, operator: op, left: leftmost(args[0]), right: this.build(args[1]) };
      }
      return { type: 'binary', offset: node.pos, operator: node.op, left: this.build(left), right: this.build(operand) };
    };
    return node.op === '==' || node.op === '!='
      ? leftmost(right)
      : { type: 'binary', offset: node.pos, operator: node.op, left: this.build(left), right: this.build(right) };
  }

  private sameDepth(...nodes: [BinaryNode, BinaryNode]): boolean {
    const depths = bracketDepths(this.code);
    const [first, second] = nodes.map(({ args: [left] }) => depths[left.end + this.code.slice(left.end).search(/[^\s)]/)]);
    return first === second;
  }

  private functionCall(name: string, args: Expression[], offset: number): Expression {
    if (name !== 'has' || args.length !== 1) {
      return { type: 'call', offset, name, args };
    }
    if (args[0].type !== 'select') {
      throw new SyntaxProblem({ message: 'has() takes only a field, as in has(a.b)', fix: 'for a key in brackets write "key" in map', offset });
    }
    return { ...args[0], type: 'has' };
  }

  private methodCall(name: string, receiver: LibraryNode, argumentNodes: LibraryNode[]): Expression {
    const args = argumentNodes.map(this.build);
    // A variable bound by a macro may be called `url` or `form`, and has methods of its own.
    if (receiver.op === 'id' && NAMESPACES.has(receiver.args) && (receiver.args === 'math' || NAMESPACED.test(name))) {
      return { type: 'call', offset: receiver.pos, name: `${receiver.args}.${name}`, args };
    }
    const offset = this.source.indexOf(name, receiver.end);
    const target = this.build(receiver);
    if (!isMacro(name)) {
      return { type: 'call', offset, name, receiver: target, args };
    }
    const [variable] = args;
    if (variable?.type !== 'name' || !(args.length === 2 || (name === 'map' && args.length === 3))) {
      throw new SyntaxProblem({ message: `${name}() takes one variable and one expression`, fix: `write ${name}(x, ...)`, offset }, false);
    }
    return { type: 'macro', offset, name, target, variable: variable.name, filter: args.length === 3 ? args[1] : undefined, body: args[args.length - 1] };
  }
}

function isMacro(name: string): name is MacroName {
  return (MACROS as readonly string[]).includes(name);
}

/** Without recursion, since a generated rule may chain thousands of terms. */
function operandsOf(chain: LibraryNode): LibraryNode[] {
  const operands: LibraryNode[] = [];
  let node = chain;
  while (node.op === chain.op) {
    const [left, right] = node.args as [LibraryNode, LibraryNode];
    operands.push(right);
    node = left;
  }
  return [node, ...operands.reverse()];
}
