// The provider fails an apply ("inconsistent result") when the API server returns anything but what was planned.
// So a value is either written the way it will come back, or declared as computed.
import { descendants, mapLeaves, Path, pathText } from './json';
import { isBuiltIn } from './kinds';
import { canonicalQuantity } from './quantity';
import { base64 } from './strings';
import type { Manifest } from '../core/manifest';
import { isPlainObject } from '../core/problems';

/** Naming any computed field switches these off, unless they are named too. */
const PROVIDERS_DEFAULTS = ['metadata.annotations', 'metadata.labels'];

const QUANTITY_MAPS = ['capacity', 'default', 'defaultRequest', 'hard', 'limits', 'max', 'maxLimitRequestRatio', 'min', 'overhead', 'podFixed', 'requests'];
const QUANTITY_FIELDS = ['averageValue', 'divisor', 'sizeLimit'];
const STRING_MAPS = ['annotations', 'binaryData', 'data', 'labels', 'matchLabels', 'nodeSelector', 'parameters', 'stringData'];

/** The flags and numbers that do not come back when they are false or 0. Others do, and stay under Terraform's watch. */
const OMITTED_WHEN_ZERO = [
  'globalDefault', 'hostIPC', 'hostNetwork', 'hostPID', 'hostPort', 'initialDelaySeconds', 'minReadySeconds', 'paused',
  'publishNotReadyAddresses', 'readOnly', 'stdin', 'stdinOnce', 'tty',
];

function isQuantity(path: Path): boolean {
  const [parent, field] = path.slice(-2).map(String);
  return QUANTITY_MAPS.includes(parent) || (!STRING_MAPS.includes(parent) && QUANTITY_FIELDS.includes(field)) || (parent === 'target' && field === 'value');
}

/** `stringData` is never returned. Its entries win over those of `data`, as in the API server. */
function withoutStringData({ stringData, ...secret }: Manifest): Manifest {
  const encoded = Object.entries(stringData ?? {}).map(([key, value]) => [key, base64(String(value))]);
  return (encoded.length > 0 ? { ...secret, data: { ...secret.data as object, ...Object.fromEntries(encoded) } } : secret) as Manifest;
}

/** The object as the API server will return it. The provider refuses `status`, which the API server would ignore. */
export function asReturned({ status, ...rest }: Manifest): Manifest {
  const manifest = rest as Manifest;
  if (!isBuiltIn(manifest) || manifest.kind === 'CustomResourceDefinition') {
    return manifest;
  }
  const canonical = (value: unknown, path: Path) => isQuantity(path) && /^[\d.+]/.test(String(value)) ? canonicalQuantity(String(value)) : value;
  return mapLeaves(manifest.kind === 'Secret' ? withoutStringData(manifest) : manifest, canonical) as Manifest;
}

function isOmitted(path: Path, value: unknown): boolean {
  const field = path[path.length - 1];
  const isMapEntry = path.slice(0, -1).some(step => STRING_MAPS.includes(String(step)) || !/^\w+$/.test(String(step)));
  if (typeof field === 'number' || isMapEntry || !/^\w+$/.test(field)) {
    return false;
  }
  if (isPlainObject(value)) {
    return Object.keys(value).length === 0 && [...STRING_MAPS, ...QUANTITY_MAPS, 'selector'].includes(field);
  }
  return Array.isArray(value) ? value.length === 0 : value === '' || (!value && OMITTED_WHEN_ZERO.includes(field));
}

/** The value of `computed_fields`, unless the provider's default will do. */
export function computedFields(manifest: Manifest): string[] | undefined {
  if (!isBuiltIn(manifest)) {
    return undefined;
  }
  const omitted = [...descendants(manifest)].filter(([path, value]) => isOmitted(path, value)).map(([path]) => pathText(path));
  const fields = [...omitted, ...manifest.kind === 'Job' ? ['spec.template.metadata.labels'] : []];
  return fields.length > 0 ? [...new Set([...PROVIDERS_DEFAULTS, ...fields])] : undefined;
}
