import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { backend, deployment, findingsIn, gateway, LISTENER, object, onGateway, onRoute, parameters, policy, route, rules, SERVED, service } from './objects';
import { SEVERITY_OF_CODE } from '../../../src/review/lint/codes';

/** A code, what the case is about, the objects as a function of one value, a value that is at fault, and values that are sound. */
type Case = [code: string, title: string, build: (value: any) => any[], bad: unknown, ...good: unknown[]];

const KEY_SET = JSON.stringify({ keys: [{ kty: 'RSA', kid: '1' }] });
const REMOTE = { remote: { backendRef: { name: 'idp', port: 80 }, jwksPath: '/keys' } };
const jwt = (extra = {}, jwks: object = { inline: KEY_SET }) => ({ jwtAuthentication: { providers: [{ issuer: 'i', audiences: ['a'], jwks }], ...extra } });
const CLAIMS = rules('Require', 'jwt.iss == "i" && jwt.aud == "a"');
const keys = (extra = {}) => ({ apiKeyAuthentication: { secretRef: { name: 'keys' }, ...extra } });
const HASH = `sha256:${'a'.repeat(64)}`;
const opa = (extra = {}) => ({ extAuth: { backendRef: { name: 'opa', port: 80 }, grpc: {}, ...extra } });

const ID_RULE = /^ +(request\.method != "POST".*?)\n```/ms.exec(readFileSync(join(__dirname, '../../../docs/cli.md'), 'utf8'))![1];
const CHECKS_IDS = onGateway({ traffic: rules('Require', ID_RULE) }, 'ids');
const SHUT = { policies: { mcp: rules('Allow', 'false') } };
const TOOL_RULE = '!has(mcp.tool) || mcp.tool.name == "read"';
const mcpRule = (action: string, ...expressions: string[]) => ({ backend: { mcp: rules(action, ...expressions) } });
/** A route with MCP rules, and all that those need around them. */
const restricted = (action: string, ...expressions: string[]) => [gateway(), route(), backend({}, SHUT), CHECKS_IDS, onRoute(mcpRule(action, ...expressions))];
const ARGUMENT = 'json(request.body).params.arguments';
const LISTING = 'json(request.body).method == "tools/list"';
const NO_TWIN = `${ARGUMENT}.all(k, k == "n" || k.lowerAscii() != "n")`;

const limit = (expression: string, extra = {}) => ({ rateLimit: { global: { backendRef: { name: 'limiter', port: 80 }, domain: 'd', descriptors: [{ entries: [{ name: 'n', expression }], ...extra }] } } });
const tracing = (extra = {}) => ({ frontend: { tracing: { backendRef: { name: 'otel', port: 80 }, randomSampling: 'true', ...extra } } });
const pod = (spec: object) => ({ deployment: { spec: { template: { spec } } } });
const local = (name = 'server', port = 80) => backend({ host: undefined, backendRef: { name }, port });
const selecting = (selector: object) => object('AgentgatewayBackend', 'backend', { spec: { mcp: { targets: [{ name: 'all', selector }] } } });

function adapter({ actions = '{EMAIL_ADDRESS: MASK}', env = [{ name: 'GUARDRAIL_CONFIG_FILE', value: '/etc/guard/config.yaml' }], processingOptions = undefined }) {
  return [
    onGateway({ traffic: { phase: 'PreRouting', extProc: { backendRef: { name: 'pii', port: 80 }, processingOptions } } }),
    service('pii'),
    deployment('pii', 1, {
      containers: [{ image: 'ghcr.io/agentic-layer/guardrail-adapter:0.3.0', env, volumeMounts: [{ name: 'config', mountPath: '/etc/guard' }] }],
      volumes: [{ name: 'config', configMap: { name: 'pii' } }],
    }),
    object('ConfigMap', 'pii', { data: { 'config.yaml': `presidio:\n  entity_actions: ${actions}\n` } }),
  ];
}

const CASES: Case[] = [
  ['OAuthFailsOpen', 'with fetched keys', guard => [onGateway({ traffic: { phase: 'PreRouting', ...jwt({ mcp: {} }, REMOTE), ...guard } })], {}, CLAIMS],
  ['OAuthFailsOpen', 'on a backend', more => [...SERVED, policy('p', 'AgentgatewayBackend', 'backend', { backend: { mcp: { authentication: {} } } }), ...more], [], [onRoute({ traffic: CLAIMS })]],
  ['OAuthDiscoveryUnreachable', 'without a match', paths => [route({ matches: paths.map((value: string) => ({ path: { value } })) }), onRoute({ traffic: { ...jwt({ mcp: {} }), ...CLAIMS } })],
    ['/mcp'], ['/mcp', '/.well-known/oauth-protected-resource/mcp'], ['/']],
  ['OAuthDiscoveryUnreachable', 'behind a key', mode => [route({ matches: undefined }), onRoute({ traffic: { ...jwt({ mcp: {} }), ...CLAIMS } }), onGateway({ traffic: { phase: 'PreRouting', ...keys({ mode }) } })], undefined, 'Permissive'],
  ['TokenClaimsUnchecked', 'aud', guard => [onGateway({ traffic: { ...jwt(), ...guard } })], rules('Require', 'jwt.iss == "i"'), CLAIMS],
  ['UnusableKeySet', 'no kid', inline => [onGateway({ traffic: { ...jwt({}, { inline }), ...CLAIMS } })], '{"keys": [{"kty": "RSA"}]}', KEY_SET],
  ['UnusableKeySet', 'symmetric', inline => [onGateway({ traffic: { ...jwt({}, { inline }), ...CLAIMS } })], '{"keys": [{"kty": "oct", "kid": "1"}]}', KEY_SET],
  ['CredentialsClash', 'one header', ([mode, location]) => [onGateway({ traffic: { ...jwt({ mode }), ...keys({ location }), ...CLAIMS } })],
    ['Optional', { header: { name: 'Authorization' } }], ['Permissive'], ['Optional', { header: { name: 'x-key' } }]],
  ['CredentialsClash', 'two token checks', policies => [route(), backend({}, { policies }), onRoute({ traffic: { ...jwt(), ...CLAIMS } })], { mcp: { authentication: {} } }, undefined],
  ['StrayApiKey', 'empty selector', matchLabels => [onGateway({ traffic: { apiKeyAuthentication: { secretSelector: { matchLabels } } } })], {}, { keys: 'yes' }],
  ['StrayApiKey', 'user name', stringData => [onGateway({ traffic: keys() }), object('Secret', 'keys', { stringData })], { username: 'bot', key: 'k' }, { bot: 'k' }],
  ['UnusableApiKey', 'line break', key => [onGateway({ traffic: keys() }), object('Secret', 'keys', { data: { bot: Buffer.from(key).toString('base64') } })], 'k\n', 'k', '{"key": "k"}\n'],
  ...['k', '{"key": "k"}', '{"keyHash": "abc"}', '{"keyHash'].map((bad): Case => ['UnusableApiKey', `${bad} in a ConfigMap`, entry => [
    onGateway({ traffic: { apiKeyAuthentication: { configMapSelector: { matchLabels: { keys: 'gw' } } } } }),
    object('ConfigMap', 'keys', { data: { bot: entry } }, { labels: { keys: 'gw' } }),
    object('ConfigMap', 'unrelated', { data: { a: 'b' } }, { labels: { keys: 'other' } }),
  ], bad, JSON.stringify({ keyHash: HASH })]),

  ['ConflictingPolicies', 'traffic', traffic => [onGateway({ traffic: { ...keys(), ...rules('Require', 'true') } }), onGateway({ traffic }, 'second')], keys(), { phase: 'PreRouting', ...keys() }, rules('Require', 'true')],
  ['ConflictingPolicies', 'parts of a field', rateLimit => [onRoute({ traffic: limit('"a"') }), onRoute({ traffic: { rateLimit } }, 'second')], limit('"b"').rateLimit, { local: [{ requests: 1 }] }],
  ['ConflictingPolicies', 'by selector', team => [route({}, { labels: { team } }), onRoute({ traffic: keys() }),
    object('AgentgatewayPolicy', 'p', { spec: { targetSelectors: [{ kind: 'HTTPRoute', matchLabels: { team: 'a' } }], traffic: keys() } })], 'a', 'b'],
  ['ConflictingPolicies', 'tracing twice', more => [gateway(), parameters({ rawConfig: { config: { tracing: { randomSampling: true } } } }), ...more], [onGateway(tracing())], []],
  ['GatewayPolicyReplaceable', 'by a route', ({ phase, strategy }) => [...SERVED, onGateway({ strategy, traffic: { phase, ...keys() } }), onRoute({ traffic: keys({ mode: 'Permissive' }) })],
    {}, { phase: 'PreRouting' }, { strategy: { inheritance: 'Override' } }],
  ['GatewayPolicyReplaceable', 'by anybody', from => [gateway({ listeners: [{ ...LISTENER, allowedRoutes: { namespaces: { from } } }] }), onGateway({ traffic: keys() })], 'All', 'Same'],
  ['OverrideDiscardsRules', 'of a route', inheritance => [...SERVED, onGateway({ strategy: { inheritance }, traffic: rules('Require', 'true') }), onRoute({ traffic: CLAIMS })], 'Override', 'Default'],
  ['PolicyTargetNotFound', 'name', objects => [...objects, onRoute({ traffic: keys() })], [route({}, { name: 'other' })], [route()], []],
  ['PolicyTargetNotFound', 'namespace', namespace => [route({}, { namespace }), onRoute({ traffic: keys() })], 'other', 'tools', undefined],
  ['PolicySectionNotFound', 'listener', sectionName => [gateway(), policy('p', 'Gateway', 'gw', { traffic: keys() }, { sectionName })], 'https', 'http'],
  ['PolicySectionNotFound', 'target', sectionName => [backend(), policy('p', 'AgentgatewayBackend', 'backend', { backend: { tls: {} } }, { sectionName })], 'gitlab', 'github'],
  ['PolicyIgnored', 'group', group => [policy('p', 'AgentgatewayBackend', 'backend', { backend: { tls: {} } }, { group })], 'gateway.networking.k8s.io', 'agentgateway.dev'],
  ['PolicyIgnored', 'ListenerSet', phase => [policy('p', 'ListenerSet', 'set', { traffic: { phase, ...keys() } })], undefined, 'PreRouting'],
  ['PolicyIgnored', 'Service of a target', name => [local(), policy('p', 'Service', name, { backend: { tls: {} } })], 'server', 'opa'],
  ['PolicyIgnored', 'plain backend', kind => [route({ backendRefs: [{ kind, name: 'elsewhere' }] }), onRoute(mcpRule('Allow', TOOL_RULE))], undefined, 'AgentgatewayBackend'],

  ['RouteOpened', 'in files', rule => restricted('Allow', 'metadata.agent_id == "a"', rule), 'has(mcp.tool) && mcp.tool.name == "wipe"', 'has(mcp.prompt) && metadata.agent_id == "b"'],
  ['AllowDefeatsRules', 'in one block', rule => restricted('Allow', TOOL_RULE, rule), '1 == 1', 'false'],
  ['AllowDefeatsRules', 'from the gateway', action => [...restricted('Allow', TOOL_RULE), onGateway(mcpRule(action, 'true'))], 'Allow', 'Require'],
  ['AllowRulesPool', 'gateway and route', action => [...SERVED, onGateway({ traffic: rules(action, 'has(jwt.sub)') }), onRoute({ traffic: rules('Allow', 'jwt.sub == "a"') })], 'Allow', 'Require'],
  ['AllowRulesPool', 'who and what', expressions => restricted('Allow', ...expressions), ['jwt.sub == "a"', TOOL_RULE], [`jwt.sub == "a" && (${TOOL_RULE})`, 'jwt.sub == "admin"']],
  ['BackendOpenWithoutPolicy', 'no inline rule', inline => [gateway(), route(), backend({}, inline), CHECKS_IDS, onRoute(mcpRule('Allow', TOOL_RULE))], {}, SHUT],
  ['CallWithoutIdUnchecked', 'no Require', more => [gateway(), route(), backend({}, SHUT), onRoute(mcpRule('Allow', TOOL_RULE)), ...more], [], [CHECKS_IDS]],
  ['DenyFailsOpen', 'claim', rule => restricted('Deny', rule), 'mcp.tool.name == "wipe" && jwt.role != "admin"', 'mcp.tool.name == "wipe"', '!has(jwt.role) || jwt.role != "admin"', 'default(jwt.role, "") != "admin"'],
  ['DenyFailsOpen', 'header', rule => [onRoute({ traffic: rules('Deny', rule) })], 'request.headers["x-a"] != "1"', '!("x-a" in request.headers) || request.headers["x-a"] != "1"'],
  ['PromptsAndResourcesHidden', 'Allow', rule => restricted('Allow', rule), 'mcp.tool.name == "read"', TOOL_RULE, 'has(mcp.tool) && mcp.tool.name == "read"'],
  ['PromptsAndResourcesHidden', 'Require', rule => restricted('Require', rule), 'mcp.tool.name != "wipe"', TOOL_RULE],
  ['PrefixedToolName', 'Deny', ([prefixMode, name]) => [route(), backend({}, { prefixMode, policies: { mcp: rules('Deny', `mcp.tool.name in ["${name}"]`) } } as any), CHECKS_IDS],
    ['Always', 'github_delete'], ['Always', 'delete'], [undefined, 'github_delete']],
  ...[`${NO_TWIN} && ${ARGUMENT}.n < 3`, `${LISTING} || ${ARGUMENT}.n < 3`, `${LISTING} || ${NO_TWIN} && type(${ARGUMENT}.n) == type(1)`]
    .map((bad, index): Case => ['FragileArgumentRule', ['listing', 'twins', 'uint'][index], rule => restricted('Allow', rule), bad, `${LISTING} || ${NO_TWIN} && ${ARGUMENT}.n < 3`]),

  ...['mcp.tool.arguments.n > 1', 'mcp.methodName == "x"', '!!has(mcp.tool)', 'mcp.tool.name ==', true]
    .map((bad): Case => ['InvalidCel', String(bad), rule => [onRoute({ backend: { mcp: rules('Require', rule) } })], bad, TOOL_RULE]),
  ['InvalidCel', 'mcp in traffic', rule => [onRoute({ traffic: rules('Deny', rule) })], 'mcp.tool.name == "wipe"', 'request.path == "/wipe"'],
  ['InvalidCel', 'metadata that is no map', caller => [onRoute({ traffic: opa({ grpc: { requestMetadata: { caller } } }) })], 'request.path', '{"path": request.path}'],
  ['InvalidCel', 'a header that is a number', name => [onRoute({ traffic: { transformation: { conditional: [{ policy: { response: { set: [{ name, value: '401' }] } } }] } } })], 'x-code', ':status'],
  ['InvalidCel', 'a bare word', expression => [onGateway(tracing({ resources: [{ name: 'env', expression }] }))], 'production', '"production"'],
  ['InvalidCel', 'a label that is a number', expression => [onGateway({ frontend: { metrics: { attributes: { add: [{ name: 'code', expression }] } } } })], 'response.code', 'string(response.code)'],
  ['InvalidCel', 'a duration', duration => [onRoute({ traffic: { delay: { duration } } })], 'duration(', '1m30s', 'duration("1s")'],
  ['InvalidCel', 'inline on a backend', value => [backend({}, { policies: { transformation: { request: { set: [{ name: 'x', value }] } } } })], 'bearer', 'backend.name'],
  ['ConditionMaySkipPolicy', 'header', ([condition, ...rest]) => [onRoute({ traffic: { extAuth: { conditional: [{ condition, policy: opa().extAuth }, ...rest] } } })],
    ['request.headers["x-env"] == "prod"'], ['request.headers["x-env"] == "prod"', { policy: opa().extAuth }], ['request.path == "/a"']],
  ['DescriptorMayBeDropped', 'header', expression => [onRoute({ traffic: limit(expression) })], 'request.headers["x-user"]', 'default(request.headers["x-user"], "none")'],

  ['AuthorizerFailsOpen', 'outage', extra => [onRoute({ traffic: opa(extra) })], { failureMode: 'FailOpen' }, {}, { failureMode: 'FailOpen', grpc: { contextExtensions: { dry_run: 'true' } } }],
  ['ForwardedBodyTruncated', 'below the buffer', ([maxSize, maxBufferSize]) => [...SERVED, onGateway({ frontend: { http: { maxBufferSize } } }), onRoute({ traffic: { ...keys(), ...opa({ forwardBody: { maxSize } }) } })],
    [8192], ['2Mi'], [8192, '8Ki']],
  ['CacheKeyWithoutBody', 'cache', key => [onRoute({ traffic: opa({ forwardBody: { maxSize: '2Mi' }, cache: { key, ttl: '30s' } }) })], ['request.path'], ['request.path', 'request.body']],
  ['TokenClaimsNotForwarded', 'metadata', caller => [onRoute({ traffic: { ...jwt(), ...CLAIMS, ...opa({ grpc: { requestMetadata: { caller } } }) } })], '{"a": 1}', '{"claims": jwt}'],
  ['CallerTokenReachesServer', 'extAuth alone', more => [...SERVED, onRoute({ traffic: { ...opa(), ...more } })], {}, keys(), { transformation: { request: { remove: ['Authorization'] } } }],
  ...[{ actions: '{}' }, { actions: '{EMAIL_ADDRESS: mask}' }, { actions: '{ALL: BLOCK, PERSON: MASK}' }, { env: [] }, { processingOptions: { requestHeaderMode: 'Skip' } }]
    .map((bad): Case => ['GuardInert', JSON.stringify(bad), adapter, bad, {}, { actions: '{ALL: BLOCK}' }]),

  ['PolicyRefused', 'extAuth without a protocol', grpc => [onRoute({ backend: opa({ grpc }) })], undefined, {}],
  ['PolicyRefused', 'burst', burst => [onRoute({ traffic: { rateLimit: { local: [{ requests: 1, burst }] } } })], -1, 0],
  ['PolicyRefused', 'pseudo-header', name => [onRoute({ traffic: { transformation: { request: { remove: [name] } } } })], ':path', 'x-path'],
  ['PolicyRefused', 'timeouts', timeouts => [onRoute({ traffic: { timeouts } })], {}, { request: '1s' }],
  ['PolicyRefused', 'retry', retry => [onRoute({ traffic: { retry } })], {}, { attempts: 1 }],
  ['SettingIgnored', 'second limit', count => [onRoute({ traffic: { rateLimit: { local: Array(count).fill({ requests: 1 }) } } })], 2, 1],
  ['SettingIgnored', 'tokens', around => [...around, onRoute({ traffic: limit('"a"', { unit: 'Tokens' }) })], SERVED, [route()]],
  ['SettingIgnored', 'tcp', section => [onRoute({ backend: section })], { tcp: { connectTimeout: '1s' } }, { http: { requestTimeout: '1s' } }],
  ['SettingIgnored', 'replicas', horizontalPodAutoscaler => [parameters({ horizontalPodAutoscaler, deployment: { spec: { replicas: 2 } } })], { spec: { maxReplicas: 3 } }, undefined],
  ['SettingIgnored', 'sessionTtl', mcp => [parameters({ rawConfig: { config: { mcp } } })], { sessionTtl: '1h' }, {}],
  ['MisspeltField', 'policy', key => [onRoute({ traffic: { [key]: rules('Require', 'true').authorization } })], 'authorisation', 'authorization', 'somethingNewer'],
  ['MisspeltField', 'cors', key => [onRoute({ traffic: { cors: { [key]: ['https://a'] } } })], 'allowOrigin', 'allowOrigins'],
  ['MisspeltField', 'overlay', key => [parameters(pod({ [key]: {} }))], 'nodeselector', 'nodeSelector', 'hostNetwork'],

  ['TlsNotEnabled', 'target', ([policies, ...more]) => [route(), backend({ port: 443, policies }), ...more],
    [undefined], [{ tls: {} }], [undefined, onRoute({ backend: { tls: {} } })], [undefined, policy('p', 'AgentgatewayBackend', 'backend', { backend: { tls: {} } }, { sectionName: 'github' })]],
  ['TlsNotEnabled', 'key set', policies => [object('AgentgatewayBackend', 'idp', { spec: { static: { host: 'idp.example.com', port: 443 }, policies } })], undefined, { tls: {} }],
  ['InvalidTarget', 'path', path => [backend({ path })], 'mcp', '/mcp?a=b%20c'],
  ['InvalidTarget', 'host', host => [backend({ host })], 'example.com:8000', '2001:db8::1'],
  ['TransportMismatch', 'upstream', protocol => [backend({ path: '/sse', protocol })], undefined, 'SSE'],
  ['TransportMismatch', 'client', value => [route({ matches: [{ path: { value } }] }), backend()], '/team/sse', '/sse'],
  ['SessionNotPinned', 'host name', ([replicas, sessionRouting]) => [backend({ host: 'server.tools.svc.cluster.local' }, { sessionRouting } as any), service('server'), deployment('server', replicas)], [2], [1], [2, 'Stateless']],
  ['SseAcrossReplicas', 'two proxies', replicas => [gateway(), route(), backend({ protocol: 'SSE' }), parameters({ service: { spec: { type: 'ClusterIP' } }, deployment: { spec: { replicas } } })], 2, 1],
  ['SelectorSpansAllNamespaces', 'empty', namespaces => [selecting({ namespaces })], {}, { matchLabels: { team: 'a' } }, undefined],
  ['BrokenReference', 'port of a target', port => [local('server', port), service('server')], 8000, 80],
  ['BrokenReference', 'port of an authorizer', port => [onRoute({ traffic: opa() }), service('opa', { port })], 9191, 80],
  ['BrokenReference', 'appProtocol', appProtocol => [selecting({ services: { matchLabels: { app: 'a' } } }), service('a', { appProtocol }, { labels: { app: 'a' } })], 'http', 'agentgateway.dev/mcp'],
  ['BrokenReference', 'key', stringData => [backend({ policies: { auth: { secretRef: { name: 's' } } } }), object('Secret', 's', { stringData })], { token: 't' }, { Authorization: 't' }, undefined],
  ['BrokenReference', 'certificate', key => [backend({ policies: { tls: { caCertificateRefs: [{ name: 'ca' }] } } }), object('ConfigMap', 'ca', { data: { [key]: 'pem' } })], 'ca.pem', 'ca.crt'],
  ...['Basic abc', 'Bearer abc'].map((stored, index): Case => {
    const locations = [undefined, { header: { name: 'Authorization' } }];
    const build = (location: unknown) => [backend({ policies: { auth: { secretRef: { name: 's' }, location } } }), object('Secret', 's', { stringData: { Authorization: stored } })];
    return ['CredentialGarbled', stored, build, locations[index], locations[1 - index]];
  }),
  ['CredentialNotAccepted', 'passthrough', traffic => [gateway(), route(), backend({ policies: { auth: { passthrough: {} } } }), onGateway({ traffic })], keys(), { ...jwt(), ...CLAIMS }],
  ['ReferenceNotGranted', 'backend', namespace => [route({}, { namespace: 'team' }), backend(),
    object('ReferenceGrant', 'g', { spec: { from: [{ kind: 'HTTPRoute', namespace }], to: [{ kind: 'AgentgatewayBackend' }] } })], 'other', 'team'],
  ['RouteNotAdmitted', 'namespace', namespaces => [gateway({ listeners: [{ ...LISTENER, allowedRoutes: { namespaces } }] }), route({}, { namespace: 'team' })],
    undefined, { from: 'All' }, { from: 'Selector', selector: { matchLabels: { shared: 'yes' } } }],

  ['NameCollision', 'with the controller', metadata => [gateway(), service('gw', {}, metadata)], {}, { name: 'other' }, { ownerReferences: [{ kind: 'Gateway' }] }],
  ['NameCollision', 'twice', name => [route(), route({}, { name })], 'route', 'second'],
  ['ListenerUnusable', 'port', port => [gateway({ listeners: [{ ...LISTENER, port }] })], 15020, 8080],
  ['ListenerUnusable', 'certificates', count => [gateway({ listeners: [{ ...LISTENER, tls: { certificateRefs: Array(count).fill({ name: 'c' }) } }] })], 2, 1],
  ['ProxyCannotStart', 'name', ([name, spec]) => [gateway(spec, name)], ['a.b'], ['a-b'], ['a.b', { gatewayClassName: 'istio', infrastructure: undefined }]],
  ['ProxyCannotStart', 'container', container => [parameters(pod({ containers: [container] }))], { name: 'proxy' }, { name: 'agentgateway' }, { name: 'sidecar', image: 'i' }],
  ['ProxyCannotStart', 'account', serviceAccountName => [gateway(), parameters(pod({ serviceAccountName }))], 'other', 'gw'],
  ['ProxyCannotStart', 'variable', variable => [parameters({ env: [variable] })], { name: 'GATEWAY', value: 'x' }, { name: 'RUST_LOG', value: 'debug' }],
  ['ProxyCannotStart', 'protocol', value => [parameters({ env: [{ name: 'OTEL_EXPORTER_OTLP_PROTOCOL', value }] })], 'http/json', 'grpc'],
  ['ProxyCannotStart', 'dollar', network => [parameters({ env: [{ name: 'SET' }], rawConfig: { config: { network } } })], 'pa$word', '${SET}', '$POD_NAME', '$$word'],
  ['ProxyCannotStart', 'top-level setting', rawConfig => [parameters({ rawConfig })], { logging: {} }, { config: { logging: {} } }],
  ['ProxyCannotStart', 'tracing header', authorization => [parameters({ rawConfig: { config: { tracing: { randomSampling: true, headers: { authorization } } } } })], 'Bearer abc', '"Bearer abc"'],
  ['ProxyCannotStart', 'Pod Security', securityContext => [gateway(), parameters(pod({ securityContext })),
    object('Namespace', 'tools', {}, { namespace: undefined, labels: { 'pod-security.kubernetes.io/enforce': 'restricted' } })], {}, { seccompProfile: { type: 'RuntimeDefault' } }],
  ['OpenLoadBalancer', 'no overlay', more => [...SERVED, ...more], [parameters({})], [parameters({ service: { spec: { type: 'LoadBalancer' } } })], [parameters({}), onGateway({ traffic: keys() })]],

  ['TelemetryIncomplete', 'sampling', randomSampling => [onGateway(tracing({ randomSampling }))], undefined, '0.1'],
  ['TelemetryIncomplete', 'log filter', filter => [onGateway({ frontend: { accessLog: { filter: 'response.code > 399', otlp: { filter } } } })], undefined, 'true'],
  ['TelemetryIncomplete', 'variable alone', more => [gateway(), parameters({ env: [{ name: 'OTEL_EXPORTER_OTLP_ENDPOINT' }] }), ...more], [], [onGateway(tracing())]],
  ['TelemetryIncomplete', 'traceparent', allowedRequestHeaders => [gateway(), route(), onGateway(tracing()), onRoute({ traffic: opa({ grpc: undefined, http: { allowedRequestHeaders } }) })], [], ['traceparent']],
  ...['status', 'agent.id'].map((bad): Case => ['InvalidMetricLabel', bad, name => [onGateway({ frontend: { metrics: { attributes: { add: [{ name, expression: '"a"' }] } } } })], bad, 'agent_id']),
  ['WaiverWithoutReason', 'blank', reason => [{ ...backend({ port: 443 }), metadata: { name: 'b', annotations: { 'cdk8s-tool-gateway/waive.TlsNotEnabled': reason } } }], ' ', 'a sidecar adds TLS'],
];

/** What a faulty case shows besides its own code, since it is at fault there too. */
const ALSO: Record<string, string> = { 'OAuthFailsOpen with fetched keys': 'TokenClaimsUnchecked', 'WaiverWithoutReason blank': 'TlsNotEnabled' };

const codesIn = (manifests: any[]) => findingsIn(manifests).filter(({ waiver }) => !waiver).map(({ code }) => code).sort();

test.each(CASES.map(([code, title, build, bad, ...good]) => ({ code, title, build, bad, good })))('$code: $title', ({ code, title, build, bad, good }) => {
  expect(codesIn(build(bad))).toEqual([code, ALSO[`${code} ${title}`] ?? []].flat().sort());
  expect(good.map(value => codesIn(build(value)))).toEqual(good.map(() => []));
});

test('every code has a case, and none comes or goes unnoticed', () => {
  expect([...new Set(CASES.map(([code]) => code))]).toEqual(Object.keys(SEVERITY_OF_CODE));
});

test('no finding shows what a Secret holds', () => {
  const findings = findingsIn([onGateway({ traffic: keys() }), object('Secret', 'keys', { stringData: { username: 'hunter2', a: 'hunter2\n', b: '{"hunter2' } })]);
  expect(findings).toHaveLength(3);
  expect(JSON.stringify(findings)).not.toContain('hunter2');
});

test('no shape of a field makes a rule throw', () => {
  const pathsIn = (value: any, path: string[]): string[][] => [path, ...typeof value === 'object' && value ? Object.keys(value).flatMap(key => pathsIn(value[key], [...path, key])) : []];
  fc.assert(fc.property(fc.constantFrom(...CASES), fc.nat(), fc.constantFrom<unknown>(null, 7, 'text', true, [], [null], [[1]], {}, { a: {} }), ([, , build, bad], pick, junk) => {
    const manifests = JSON.parse(JSON.stringify(build(bad)));
    const paths = pathsIn(manifests, []).filter(([, top]) => ['spec', 'data', 'stringData'].includes(top));
    const path = paths[pick % paths.length];
    path.slice(0, -1).reduce((value, key) => value[key], manifests)[path[path.length - 1]] = junk;
    expect(() => findingsIn(manifests)).not.toThrow();
  }), { seed: 8, numRuns: 1500 });
});
