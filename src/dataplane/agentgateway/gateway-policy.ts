import { LONGEST_EXPRESSION } from '../../cel/rule';
import { durationText } from '../../core/formats';
import { Manifests, unlessEmpty } from '../../core/manifest';
import type { Report } from '../../core/synthesis';
import type { CorsOptions } from '../../gateway/traffic';
import { gatewayMetadata } from '../gateway-api';
import type { GatewayIntent } from '../intent';
import { apiKeyAuthentication } from './api-keys';
import { callerIsKnown } from './authentication-modes';
import { extProc } from './ext-proc';
import { identityMetadata } from './identity';
import { jwtAuthentication, tokenIsSound } from './jwt';
import { MESSAGE_IS_WELL_FORMED } from './message-check';
import { authorization, policyObject, TrafficSpec } from './objects';
import { transformation } from './transformation';

const MCP_REQUEST_HEADERS = ['accept', 'authorization', 'content-type', 'last-event-id', 'mcp-method', 'mcp-name', 'mcp-protocol-version', 'mcp-session-id'];
const MCP_RESPONSE_HEADERS = ['mcp-protocol-version', 'mcp-session-id', 'www-authenticate'];

function cors({ authentication: { apiKeys, tokens } }: GatewayIntent, options: CorsOptions): TrafficSpec['cors'] {
  const credentialHeaders = [...apiKeys?.locations ?? [], tokens?.location].flatMap(location => location?.kind === 'header' ? [location.name] : []);
  const headers = (...names: string[]) => [...new Set(names.map(name => name.toLowerCase()))];
  return {
    allowOrigins: options.allowOrigins,
    allowMethods: ['GET', 'POST', 'DELETE'],
    allowHeaders: headers(...MCP_REQUEST_HEADERS, ...credentialHeaders, ...options.allowHeaders ?? []),
    exposeHeaders: headers(...MCP_RESPONSE_HEADERS, ...options.exposeHeaders ?? []),
    allowCredentials: options.allowCredentials,
    maxAge: options.maxAge && Math.ceil(options.maxAge.toSeconds({ integral: false })),
  };
}

/** All that protects the gateway is in this one object, and runs before routing, where no route can replace it. */
function beforeRouting(intent: GatewayIntent, report: Report): TrafficSpec {
  const metadata = identityMetadata(intent);
  const rules = [...callerIsKnown(intent), ...tokenIsSound(intent), ...MESSAGE_IS_WELL_FORMED, ...intent.traffic.require];
  if ([...Object.values(metadata), ...rules].some(expression => expression.length > LONGEST_EXPRESSION)) {
    report.error({
      code: 'PolicyTooLarge',
      message: `the token subjects, audiences or open routes of this gateway need an expression of over ${LONGEST_EXPRESSION} characters`,
      fix: 'grant to groups with Agent.inGroup() rather than declaring each subject, or split the gateway',
    });
  }
  return {
    phase: 'PreRouting',
    cors: intent.cors && cors(intent, intent.cors),
    jwtAuthentication: jwtAuthentication(intent),
    apiKeyAuthentication: apiKeyAuthentication(intent),
    authorization: authorization('Require', rules),
    extProc: extProc(intent.guard, intent),
    // The proxy strips only a credential that it accepted, and would hand any other to the tool server.
    transformation: transformation(intent.traffic, { metadata, remove: intent.authenticates ? ['authorization'] : [] }),
  };
}

/** What the proxy only does once it has chosen a route. A route's own setting replaces the gateway's. */
function afterRouting({ traffic }: GatewayIntent): TrafficSpec | undefined {
  return unlessEmpty({
    timeouts: traffic.timeout && { request: durationText(traffic.timeout) },
  });
}

export function gatewayPolicies(intent: GatewayIntent, report: Report): Manifests {
  const policy = (suffix: string, traffic: TrafficSpec | undefined) =>
    traffic && policyObject(gatewayMetadata(intent, suffix), { kind: 'Gateway', name: intent.name }, { traffic });
  return {
    Policy: policy('gateway', beforeRouting(intent, report)),
    LimitsPolicy: policy('limits', afterRouting(intent)),
  };
}
