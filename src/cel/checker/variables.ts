import { DYNAMIC, record, Shape, shapeOf } from './shapes';
import { CelPlace, PLACES } from '../places';

const STRING = shapeOf('string');
const WHOLE = shapeOf('int', 'uint');
const BYTES = shapeOf('bytes');
const OPEN = shapeOf('map');
const HEADERS = shapeOf('headers');
const DURATION = shapeOf('duration');
const TIMESTAMP = shapeOf('timestamp');

const all = (shape: Shape, names: string) => Object.fromEntries(names.split(' ').map(name => [name, shape]));

const NAMED = record(all(STRING, 'name target'));
const COSTS = 'input output cacheRead cacheWrite reasoning inputAudio outputAudio';

export const VARIABLES: Readonly<Record<string, Shape>> = {
  request: record({
    ...all(STRING, 'method host scheme path version'),
    ...all(shapeOf('url'), 'uri pathAndQuery'),
    ...all(BYTES, 'body bodyPrefix'),
    ...all(TIMESTAMP, 'startTime endTime'),
    headers: HEADERS,
  }),
  source: record({
    ...all(STRING, 'address rawAddress issuer subject subjectCn certificate'),
    ...all(WHOLE, 'port rawPort'),
    identity: record(all(STRING, 'trustDomain namespace serviceAccount')),
    unverifiedWorkload: record(all(STRING, 'name namespace serviceAccount')),
    subjectAltNames: shapeOf('list'),
    connectHeaders: HEADERS,
  }),
  destination: record({ address: STRING, port: WHOLE }),
  env: record(all(STRING, 'podName namespace gateway')),
  proxy: record({
    bind: STRING,
    gateway: record(all(STRING, 'namespace name')),
    listener: record({ name: STRING }),
    route: record(all(STRING, 'namespace name kind rule')),
    ...all(DURATION, 'requestProcessingDuration upstreamDuration responseProcessingDuration'),
  }),
  jwt: record({ rawToken: shapeOf('secret') }, { closed: false }),
  apiKey: record({ key: shapeOf('secret') }, { closed: false }),
  basicAuth: record({ username: STRING }),
  extauthz: OPEN,
  extproc: OPEN,
  metadata: OPEN,
  backend: record(all(STRING, 'name type protocol')),
  mcp: record({
    ...all(STRING, 'methodName sessionId'),
    tool: record({ ...all(STRING, 'name target'), arguments: OPEN, ...all(DYNAMIC, 'result error') }),
    ...all(NAMED, 'prompt resource task'),
  }),
  mcpGuardrails: OPEN,
  response: record({ ...all(WHOLE, 'code grpcStatus'), ...all(BYTES, 'body bodyPrefix'), headers: HEADERS }),
  llm: record({
    ...all(DYNAMIC, 'streaming requestModel responseModel provider serviceTier timeToFirstToken timePerOutputToken prompt completion toolCalls'),
    ...all(WHOLE, 'inputTokens inputImageTokens inputTextTokens inputAudioTokens cachedInputTokens cacheCreationInputTokens countTokens'),
    ...all(WHOLE, 'outputTokens outputImageTokens outputTextTokens outputAudioTokens reasoningTokens totalTokens'),
    params: record(all(DYNAMIC, 'temperature top_p frequency_penalty presence_penalty seed max_tokens encoding_format dimensions')),
    cost: record(all(DYNAMIC, `total ${COSTS}`)),
    costRates: record(all(DYNAMIC, COSTS)),
  }),
  llmRequest: DYNAMIC,
};

const AFTER_THE_CALL = 'it exists only after the call, in logs, spans and metrics';

/** An authorization rule learns only what is asked for, and of which target. */
const MCP_IN_RULES = record({
  ...all(NAMED, 'prompt resource task'),
  tool: {
    ...NAMED,
    elsewhere: {
      arguments: 'use a Condition, or read json(request.body).params.arguments and let tools/list pass',
      result: AFTER_THE_CALL,
      error: AFTER_THE_CALL,
    },
  },
}, {
  elsewhere: { methodName: 'read json(request.body).method', sessionId: 'read request.headers["mcp-session-id"]' },
});

export function variableAt(name: string, place: CelPlace): Shape | undefined {
  if (!PLACES[place].variables.includes(name)) {
    return undefined;
  }
  return name === 'mcp' && place === CelPlace.MCP_AUTHORIZATION ? MCP_IN_RULES : VARIABLES[name];
}

/** The fix for a variable that exists, but not at the place where it was used. */
export function insteadOf(name: string, place: CelPlace): string {
  switch (name) {
    case 'mcp': return 'read the message with json(request.body), whose params.name is the tool';
    case 'response': return 'there is no response yet, so use it in a response transformation, a log, a span or a metric';
    default: return `use one of ${PLACES[place].variables.join(', ')}`;
  }
}
