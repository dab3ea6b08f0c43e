import { Manifest, unlessEmpty } from '../../core/manifest';
import { gatewayMetadata } from '../gateway-api';
import { imageParts } from '../image';
import type { GatewayIntent } from '../intent';
import { scalingOverlays } from '../scaling';
import { kgatewayObject } from './objects';

/** An overlay for any other name would add a second container. */
const CONTAINER = 'kgateway-proxy';

/** The readiness port. A plain TCP check, so that a proxy which drains or waits for its controller is not restarted. */
const LIVENESS_PROBE = { tcpSocket: { port: 8082 }, periodSeconds: 10, failureThreshold: 6 };

export function parametersObject(intent: GatewayIntent): Manifest {
  const { proxy } = intent;
  const { env, envFrom } = proxy.environment;
  return kgatewayObject('GatewayParameters', gatewayMetadata(intent), {
    kube: {
      deployment: unlessEmpty({ replicas: proxy.replicas }),
      service: { type: proxy.serviceType as 'ClusterIP' },
      // By default the controller picks the image of its own release, which is the only one that it supports.
      envoyContainer: { image: proxy.image ? imageParts(proxy.image) : undefined, env: unlessEmpty(env), resources: proxy.resources },
      podTemplate: {
        extraLabels: unlessEmpty(proxy.podMetadata?.labels),
        extraAnnotations: unlessEmpty(proxy.podMetadata?.annotations),
        imagePullSecrets: unlessEmpty(proxy.imagePullSecrets.map(name => ({ name }))),
        securityContext: { seccompProfile: { type: 'RuntimeDefault' } },
        livenessProbe: LIVENESS_PROBE,
      },
      deploymentOverlay: envFrom.length > 0 ? { spec: { template: { spec: { containers: [{ name: CONTAINER, envFrom }] } } } } : undefined,
      ...scalingOverlays(proxy),
    },
  });
}
