import { Manifest, unlessEmpty } from '../../core/manifest';
import { corsPolicy } from '../cors';
import { gatewayMetadata } from '../gateway-api';
import type { GatewayIntent } from '../intent';
import { extAuth } from './ext-auth';
import { apiKeyAuth, DEFAULT_KEY_HEADER } from './identity';
import { gatewayRef, kgatewayObject, TrafficSpec } from './objects';
import { rateLimit } from './rate-limit';

export function gatewayPolicy(intent: GatewayIntent): Manifest | undefined {
  const { authorizer } = intent.traffic;
  const traffic = unlessEmpty<TrafficSpec>({
    cors: corsPolicy(intent, DEFAULT_KEY_HEADER),
    apiKeyAuth: apiKeyAuth(intent),
    extAuth: authorizer && extAuth(authorizer, 'gateway', intent, intent, intent.authenticates),
    rateLimit: rateLimit(intent.traffic),
  });
  return traffic && kgatewayObject('TrafficPolicy', gatewayMetadata(intent, 'gateway'), { targetRefs: [gatewayRef(intent.name)], ...traffic });
}
