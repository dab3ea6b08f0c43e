import { Manifest, unlessEmpty } from '../../core/manifest';
import { corsPolicy } from '../cors';
import { gatewayMetadata } from '../gateway-api';
import type { GatewayIntent } from '../intent';
import { apiKeyAuth, DEFAULT_KEY_HEADER } from './identity';
import { gatewayRef, kgatewayObject, TrafficSpec } from './objects';

export function gatewayPolicy(intent: GatewayIntent): Manifest | undefined {
  const traffic = unlessEmpty<TrafficSpec>({
    cors: corsPolicy(intent, DEFAULT_KEY_HEADER),
    apiKeyAuth: apiKeyAuth(intent),
  });
  return traffic && kgatewayObject('TrafficPolicy', gatewayMetadata(intent, 'gateway'), { targetRefs: [gatewayRef(intent.name)], ...traffic });
}
