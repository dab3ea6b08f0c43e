import { createHash } from 'node:crypto';
import { groupOf, isWellKnown } from './kinds';
import type { Manifest } from '../core/manifest';

/** A part of a Terraform name. Text that is not a DNS name gets a hash, so that two of them never give the same part. */
function identifier(text: string): string {
  const readable = text.replace(/[^\w-]/g, '_');
  return /^[a-z0-9.-]+$/.test(text) ? readable : `${readable}_${createHash('sha256').update(text).digest('hex').slice(0, 8)}`;
}

/** Depends only on what identifies the object in the cluster, so moving a construct or changing its API version replaces nothing. */
export function addressOf(manifest: Manifest): string {
  const { name, namespace } = manifest.metadata;
  const kind = manifest.kind.toLowerCase() + (isWellKnown(manifest) ? '' : `-${groupOf(manifest).replace(/\./g, '-')}`);
  return [kind, ...namespace ? [namespace] : [], name].map(identifier).join('_');
}
