import type * as CelJs from '@marcbachmann/cel-js' with { 'resolution-mode': 'import' };
import { bracketDepths, codeOf } from './source';
import { childrenOf, type Expression } from './tree';
import { LibraryNode, TreeBuilder } from './tree-builder';
import { bundlePath } from '../../core/bundles';
import { CelProblem, SyntaxProblem } from '../problem';

export interface Parsed {
  readonly tree: Expression;
  /** Spellings that the proxy reads otherwise than standard CEL does. The tree holds the proxy's reading. */
  readonly misreadings: readonly CelProblem[];
}

export interface Unparsed {
  readonly problem: CelProblem;
  /** False for the few spellings that the proxy's own parser may accept. */
  readonly proxyRefuses: boolean;
}

const DEEPEST_NESTING = 48;
const MANY = 100_000;
const LEADING_POINT = /(?<![\w)\]}"]\s*)\.(?=\d)/g;
const PROXY_ONLY_SYNTAX = /`|\w\s*\{|\b(?:br|rb)"|(?<![\w)\]}"]\s*)\.\s*[a-z_]|[[{]\s*,/i;
const RAW_BACKSLASH = /\br["'].*\\["']/i;

let environment: CelJs.Environment | undefined;

function libraryTree(source: string): LibraryNode {
  if (!environment) {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- loaded on first use
    const { Environment }: typeof CelJs = require(bundlePath('cel.js'));
    environment = new Environment({ limits: { maxListElements: MANY, maxMapEntries: MANY, maxCallArguments: MANY } });
  }
  return environment.parse(source).ast as LibraryNode;
}

export function parseCel(source: string): Parsed | Unparsed {
  return parseAs(source, source);
}

/** The library parses `text`, which has the offsets of `source`. */
function parseAs(source: string, text: string): Parsed | Unparsed {
  try {
    const builder = new TreeBuilder(source);
    const tree = builder.build(libraryTree(text));
    return excessiveNesting(source, tree) ?? { tree, misreadings: builder.misreadings };
  } catch (error) {
    if (error instanceof SyntaxProblem) {
      return { problem: error.problem, proxyRefuses: error.proxyRefuses };
    }
    if (!isParseError(error)) {
      throw error;
    }
    const rewritten = withoutLeadingPoints(source);
    return rewritten === text ? unparsed(source, error) : parseAs(source, rewritten);
  }
}

/** The library does not know `.5`, so it gets `05`. The value is read from the source. */
function withoutLeadingPoints(source: string): string {
  const points = new Set([...codeOf(source).matchAll(LEADING_POINT)].map(match => match.index));
  return source.replace(/\./g, (point, offset: number) => points.has(offset) ? '0' : point);
}

/** What follows the `:` of a ternary is one level deeper, without any bracket. */
function tooDeepIn(node: Expression, depths: readonly number[], branches = 0): number[] {
  if (depths[node.offset] + branches >= DEEPEST_NESTING) {
    return [node.offset];
  }
  return childrenOf(node).flatMap(child => tooDeepIn(child, depths, branches + Number(node.type === 'ternary' && child === node.otherwise)));
}

function excessiveNesting(source: string, tree: Expression): Unparsed | undefined {
  if ((source.match(/[([{?]/g)?.length ?? 0) < DEEPEST_NESTING) {
    return undefined;
  }
  const depths = bracketDepths(codeOf(source));
  const [offset = -1] = depths.includes(DEEPEST_NESTING) ? [depths.indexOf(DEEPEST_NESTING)] : tooDeepIn(tree, depths);
  const problem = { message: `the proxy allows ${DEEPEST_NESTING} levels of nesting`, fix: 'split the expression', offset };
  return offset < 0 ? undefined : { problem, proxyRefuses: false };
}

function isParseError(error: unknown): error is CelJs.ParseError {
  return (error as Error | undefined)?.name === 'ParseError';
}

function unparsed(source: string, error: CelJs.ParseError): Unparsed {
  const offset = Math.min(error.range?.start ?? 0, source.length);
  const ends = source.slice(offset).trim() === '';
  const summary = error.summary[0].toLowerCase() + error.summary.slice(1);
  return {
    problem: { message: `this is not CEL: ${ends ? 'the expression ends too early' : summary}`, fix: syntaxFix(source, offset, error.code), offset },
    proxyRefuses: !['reserved_identifier', 'limit_exceeded'].includes(error.code) && !PROXY_ONLY_SYNTAX.test(codeOf(source)) && !RAW_BACKSLASH.test(source),
  };
}

function syntaxFix(source: string, offset: number, code: string): string {
  const rest = source.slice(offset);
  if (rest.startsWith('`')) {
    return 'write a field with an unusual name as map["a-b"]';
  }
  if (/[.[{,]\s*$/.test(source.slice(0, offset)) && rest.startsWith('?')) {
    return 'the proxy has no optional syntax, so use has(a.b) or default(a.b, fallback)';
  }
  if (/^([=&|]|(and|or|not)\b)/i.test(rest)) {
    return 'the operators are ==, !=, &&, || and !';
  }
  if (code.includes('escape')) {
    return 'double the backslash, or use a raw string such as r"\\d+"';
  }
  return code === 'reserved_identifier' ? 'quote it if it is text, or choose another name' : 'check the quotes, brackets and operators there';
}
