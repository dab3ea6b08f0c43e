// The attributes of the spans and access-log records that a proxy sends, as far as the collector reads or sets them.

export const CALLS_METRIC = 'agent_tool_calls_total';
export const FAILURES_METRIC = 'tool_gateway_failed_requests_total';

/** Stands for every tool or path that only a caller has named. */
export const OTHER = 'other';

/** Whatever a proxy sends under this prefix is for the collector alone, which takes it off. */
export const HINT = 'tool_gateway';

export const FIELD = {
  agent: 'agent_id',
  gateway: 'gateway',
  /** `namespace/name`. */
  route: 'route',
  method: 'mcp.method.name',
  /** As the client calls it. */
  tool: 'gen_ai.tool.name',
  arguments: 'gen_ai.tool.call.arguments',
  toolResult: 'gen_ai.tool.call.result',
  /** A hash of the session's token. */
  session: 'session',
  action: 'action',
  resource: 'resource',
  /** `allowed`, `denied` or `error`. */
  result: 'result',
  /** `allow` or `deny`: what the gateway did, whatever the server made of the call. */
  decision: 'decision',
  /** What refused the request, or failed. */
  layer: 'layer',
  durationMs: 'duration_ms',
};

export const HINTS = {
  /** Marks the span or record of a request to a gateway. */
  request: `${HINT}.request`,
  /** The server answered the call with a result that is no error. */
  succeeded: `${HINT}.succeeded`,
  /** The program names the tool, so its label is safe whatever becomes of the call. */
  declared: `${HINT}.declared`,
  /** Followed by a label's name. */
  label: `${HINT}.label.`,
};

const PROXYS_FIELDS = ['error', 'reason', 'duration', 'http.status', 'http.path', 'trace.id', 'span.id', 'mcp.session.id'];

export function isReservedField(name: string): boolean {
  return name.startsWith(HINT) || [...Object.values(FIELD), ...PROXYS_FIELDS].includes(name);
}

/** Those of our counters, of the proxy's metrics, and of Prometheus itself. */
export const RESERVED_LABELS = [
  FIELD.agent, FIELD.action, FIELD.resource, FIELD.result, FIELD.layer, FIELD.gateway, FIELD.route,
  'backend', 'bind', 'listener', 'method', 'protocol', 'reason', 'resource_type', 'route_rule', 'server', 'status',
  'instance', 'job', 'le', 'quantile',
];
