// Each GatewayExtension is a filter of its own, so a route's OPA runs beside its gateway's and cannot replace it.
import { AuthorizerIntent, AuthorizerTarget, contextExtensions, MOST_BODY_BYTES } from '../../access/opa/authorizer-intent';
import { durationText } from '../../core/formats';
import type { ManifestMetadata, Manifests } from '../../core/manifest';
import { referenceGrant } from '../gateway-api';
import type { GatewaySummary, NamespacedName } from '../intent';
import { clientIdHeader } from './identity';
import { KGATEWAY, kgatewayObject, TrafficSpec } from './objects';

/** The dot keeps the names of gateways and routes apart. */
export function extensionOf(target: AuthorizerTarget, { name, namespace }: NamespacedName): NamespacedName {
  return { name: `${name}.${target}-opa`, namespace };
}

export function extensionObjects(metadata: ManifestMetadata & NamespacedName, authorizer: AuthorizerIntent | undefined): Manifests {
  if (!authorizer) {
    return {};
  }
  const { name, namespace, port, timeout } = authorizer.service;
  return {
    OpaGrant: referenceGrant(
      { name: `${metadata.name}.${metadata.namespace}`, namespace },
      { group: KGATEWAY, kind: 'GatewayExtension', namespace: metadata.namespace },
      { group: '', kind: 'Service', name },
    ),
    Opa: kgatewayObject('GatewayExtension', metadata, {
      extAuth: {
        grpcService: { backendRef: { name, namespace, port }, requestTimeout: durationText(timeout) },
        failOpen: authorizer.dryRun,
        withRequestBody: { maxRequestBytes: MOST_BODY_BYTES },
      },
    }),
  };
}

/** Where no key check runs, OPA is told of no header, so that nothing a caller sends can pass for an identity. */
export function extAuth(authorizer: AuthorizerIntent, target: AuthorizerTarget, owner: NamespacedName, gateway: GatewaySummary, checksKeys: boolean): TrafficSpec['extAuth'] {
  return {
    extensionRef: extensionOf(target, owner),
    contextExtensions: contextExtensions(authorizer, gateway, target, checksKeys ? clientIdHeader(gateway) : undefined),
  };
}
