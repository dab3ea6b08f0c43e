import { Field } from '../field';
import type { Inventory } from '../inventory';
import { below, trafficSections } from '../policies';
import type { LintRule } from '../rule';
import type { Subject } from '../subject';
import { DataEntry, entriesOf, parseJson } from '../values';

const NOT_A_SECRET = /^(user(name)?|name|e?mail|host(name)?|url|namespace|description|team|owner|client[-_]?id)$/i;

const keyChecks = (inventory: Inventory) => below(trafficSections(inventory), 'apiKeyAuthentication');

function keySources(inventory: Inventory, check: Field): Subject[] {
  const selected = (kind: 'Secret' | 'ConfigMap', selector: string) =>
    check
      .all(selector, 'matchLabels')
      .filter(labels => labels.children.length > 0)
      .flatMap(labels => inventory.select(kind, labels, check.owner.namespace));
  return [
    inventory.resolve(check.at('secretRef'), 'Secret') ?? [],
    selected('Secret', 'secretSelector'),
    selected('ConfigMap', 'configMapSelector'),
  ].flat();
}

const selectorsAreNarrow: LintRule = (inventory, flag) => {
  for (const labels of below(keyChecks(inventory), 'secretSelector', 'matchLabels').filter(each => each.children.length === 0)) {
    flag(labels, {
      code: 'StrayApiKey',
      message: 'an empty selector makes each value of every Secret in the namespace a valid key',
      fix: 'select by a label that only Secrets with keys have',
    });
  }
};

const isJson = (text: string) => text.trimStart().startsWith('{');

function flawOf({ field, text }: DataEntry): string | undefined {
  const inConfigMap = field.owner.kind === 'ConfigMap';
  if (!isJson(text)) {
    return inConfigMap
      ? 'is no JSON with a keyHash, which a ConfigMap must use'
      : text === text.trim()
        ? undefined
        : 'begins or ends with white space, which no header can carry';
  }
  const entry = new Field(field.owner, parseJson(text));
  const hash = entry.at('keyHash');
  if (entry.at('key').exists === hash.exists) {
    return 'is no JSON with exactly one of key and keyHash';
  }
  if (!hash.exists) {
    return inConfigMap ? 'holds a key, where a ConfigMap must use keyHash' : undefined;
  }
  return /^sha256:[0-9a-f]{64}$/i.test(hash.text ?? '') ? undefined : 'has a keyHash that is not "sha256:" and 64 hex digits';
}

const entriesAreKeys: LintRule = (inventory, flag) => {
  const sources = new Set(keyChecks(inventory).flatMap(check => keySources(inventory, check)));
  for (const entry of [...sources].filter(source => !source.isUntouched).flatMap(entriesOf)) {
    const { field, text } = entry;
    const flaw = flawOf(entry);
    if (flaw) {
      flag(field, {
        code: 'UnusableApiKey',
        message: `this API key ${flaw}`,
        fix: 'write {"keyHash": "sha256:..."} with the hash from `tool-gateway key`',
      });
    } else if (!isJson(text) && NOT_A_SECRET.test(String(field.key))) {
      flag(field, {
        code: 'StrayApiKey',
        message: 'every entry of this Secret is a valid API key, this one too',
        fix: 'keep nothing but keys in it, and what describes a key in its JSON metadata',
      });
    }
  }
};

export const API_KEY_RULES = [selectorsAreNarrow, entriesAreKeys];
