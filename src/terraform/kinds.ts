import type { Manifest } from '../core/manifest';

const CLUSTER_WIDE = new Set([
  'APIService', 'CertificateSigningRequest', 'ClusterRole', 'ClusterRoleBinding', 'CSIDriver', 'CSINode', 'CustomResourceDefinition', 'DeviceClass',
  'FlowSchema', 'GatewayClass', 'IngressClass', 'MutatingAdmissionPolicy', 'MutatingAdmissionPolicyBinding', 'MutatingWebhookConfiguration',
  'Namespace', 'Node', 'PersistentVolume', 'PriorityClass', 'PriorityLevelConfiguration', 'RuntimeClass', 'StorageClass',
  'ValidatingAdmissionPolicy', 'ValidatingAdmissionPolicyBinding', 'ValidatingWebhookConfiguration', 'VolumeAttachment', 'VolumeAttributesClass',
]);

const BUILT_IN_GROUP = /^([a-z]*|(admissionregistration|apiextensions|apiregistration|certificates|coordination|discovery|flowcontrol\.apiserver|networking|node|rbac\.authorization|resource|scheduling|storage)\.k8s\.io)$/;
const GROUPS_WE_EMIT = ['agentgateway.dev', 'gateway.kgateway.dev', 'gateway.networking.k8s.io', 'monitoring.coreos.com'];

export function groupOf({ apiVersion }: Manifest): string {
  return apiVersion.includes('/') ? apiVersion.split('/')[0] : '';
}

/** The API server decodes such an object into a Go type and encodes it again, which a custom resource is spared. */
export function isBuiltIn(manifest: Manifest): boolean {
  return BUILT_IN_GROUP.test(groupOf(manifest));
}

/** Among these groups no kind has the name of another, and the scope of each is known. */
export function isWellKnown(manifest: Manifest): boolean {
  return isBuiltIn(manifest) || GROUPS_WE_EMIT.includes(groupOf(manifest));
}

/** cdk8s gives the chart's namespace to every object or to none. kubectl puts up with both; the provider refuses both. */
export function withRightNamespace(manifest: Manifest): Manifest {
  if (!isWellKnown(manifest)) {
    return manifest;
  }
  const { namespace = 'default', ...metadata } = manifest.metadata;
  return { ...manifest, metadata: CLUSTER_WIDE.has(manifest.kind) ? metadata : { ...metadata, namespace } };
}
