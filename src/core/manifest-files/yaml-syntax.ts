import { Composer, CST, Document, Lexer, Parser, ScalarTag, Tags } from 'yaml';
import { LIMITS } from './limits';

const PLAIN_TAGS = /:(map|seq|str|null|bool|int|float)$/;

/** The YAML 1.1 of kubectl: `yes` is true and `0755` is octal, but dates, `1:30` and `e5` are text. */
function kubectlTags(tags: Tags): Tags {
  return (tags as ScalarTag[])
    .filter(({ tag, format }) => PLAIN_TAGS.test(tag) && format !== 'TIME')
    .map(tag => tag.tag.endsWith(':float') && tag.test ? { ...tag, test: new RegExp(`^(?![-+]?[._]*([eE]|$))${tag.test.source}`) } : tag);
}

export class NestedTooDeeply extends Error {
  constructor(public readonly offset: number) {
    super('nested too deeply');
  }
}

/** Stops at the limit of nesting, before anything recursive sees the text. */
function* tokensOf(text: string): Generator<CST.Token> {
  const parser = new Parser();
  for (const lexeme of new Lexer().lex(text)) {
    yield* parser.next(lexeme);
    if (parser.stack.length > LIMITS.nesting + 2) {
      throw new NestedTooDeeply(parser.offset);
    }
  }
  yield* parser.end();
}

/** One at a time, so that the syntax tree of a large file is never held whole. */
export function syntaxTrees(text: string): Iterable<Document.Parsed> {
  // The parser's own search for repeated keys takes quadratic time.
  return new Composer({ schema: 'yaml-1.1', customTags: kubectlTags, merge: false, resolveKnownTags: false, uniqueKeys: false }).compose(tokensOf(text));
}
