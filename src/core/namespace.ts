import type { Manifest } from './manifest';

export function namespaceObject(name: string, labels?: Record<string, string>): Manifest {
  return { apiVersion: 'v1', kind: 'Namespace', metadata: { name, labels } };
}

/** Makes the API server refuse any pod of the namespace that does not pass Pod Security `restricted`. */
export const ENFORCE_RESTRICTED = { 'pod-security.kubernetes.io/enforce': 'restricted' };
