// Tools often return JSON as text. Its escapes hide findings: "\n4111..." reads as one word that starts with an n.
import type { Detection } from './findings';

const ESCAPE_OR_UNIT = /\\u[0-9a-fA-F]{4}|\\[^]|[^]/g;
const ESCAPE = /\\u[0-9a-fA-F]{4}|\\[^]/g;

function isJsonWithEscapes(text: string): boolean {
  if (!text.includes('\\') || !/^\s*["[{]/.test(text)) {
    return false;
  }
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** The text as a person would read it. */
export function unescaped(text: string): string {
  return isJsonWithEscapes(text) ? text.replace(ESCAPE, escape => JSON.parse(`"${escape}"`)) : text;
}

/** Moves detections in `unescaped(text)` to their place in `text`. */
export function placedIn(text: string, detections: readonly Detection[]): readonly Detection[] {
  if (detections.length === 0 || !isJsonWithEscapes(text)) {
    return detections;
  }
  const offsets = [...Array.from(text.matchAll(ESCAPE_OR_UNIT), ({ index }) => index), text.length];
  return detections.map(detection => ({ ...detection, start: offsets[detection.start], end: offsets[detection.end] }));
}
