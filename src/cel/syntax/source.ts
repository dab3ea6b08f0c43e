const STRING_OR_COMMENT = /"""[^]*?"""|'''[^]*?'''|"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|\/\/.*/g;

/** The text with strings filled and comments blanked, so that every bracket and operator left is a real one. Offsets stay. */
export function codeOf(source: string): string {
  return source.replace(STRING_OR_COMMENT, match => (match.startsWith('/') ? ' ' : '"').repeat(match.length));
}

/** How many brackets are open at each offset. */
export function bracketDepths(code: string): number[] {
  let depth = 0;
  return code.split('').map(character => depth += Number('([{'.includes(character)) - Number(')]}'.includes(character)));
}
