import { checkCel, describeCelProblem } from '../../../cel/check';
import { CelPlace } from '../../../cel/places';
import { show } from '../../../core/problems';
import type { Field } from '../field';
import type { Inventory } from '../inventory';
import { alternatives, backendSections, below, frontendSections, trafficSections } from '../policies';
import type { LintRule } from '../rule';

/** For fields whose variables are not known exactly: any variable, and any type of result. */
const ANYWHERE = CelPlace.LOG_FIELD;

type Places = Readonly<Record<string, CelPlace>>;

const EXT_AUTH: Places = {
  'grpc.requestMetadata.*': CelPlace.EXT_AUTH_METADATA,
  'http.addRequestHeaders.*': CelPlace.REQUEST_TRANSFORMATION,
  'http.body': CelPlace.REQUEST_TRANSFORMATION,
  'http.path': CelPlace.REQUEST_TRANSFORMATION,
  'http.redirect': CelPlace.RESPONSE_TRANSFORMATION,
  'http.responseMetadata.*': CelPlace.RESPONSE_TRANSFORMATION,
  'cache.key.*': CelPlace.REQUEST_TRANSFORMATION,
  'cache.ttl': ANYWHERE,
};

const TRANSFORMATION: Places = {
  'request.set.*.value': CelPlace.REQUEST_HEADER,
  'request.add.*.value': CelPlace.REQUEST_HEADER,
  'request.metadata.*': CelPlace.REQUEST_TRANSFORMATION,
  'request.body': CelPlace.REQUEST_TRANSFORMATION,
  'response.set.*.value': CelPlace.RESPONSE_HEADER,
  'response.add.*.value': CelPlace.RESPONSE_HEADER,
  'response.metadata.*': CelPlace.RESPONSE_TRANSFORMATION,
  'response.body': CelPlace.RESPONSE_TRANSFORMATION,
};

/** By the name of a block. */
const TRAFFIC: Record<string, Places> = {
  apiKeyAuthentication: { 'location.expression': CelPlace.REQUEST_TRANSFORMATION },
  basicAuthentication: { 'location.expression': CelPlace.REQUEST_TRANSFORMATION },
  jwtAuthentication: { 'location.expression': CelPlace.REQUEST_TRANSFORMATION },
  authorization: { 'policy.matchExpressions.*': CelPlace.HTTP_AUTHORIZATION },
  delay: { duration: ANYWHERE },
  directResponse: { 'bodyExpression': ANYWHERE, 'headers.*.value': ANYWHERE },
  extAuth: EXT_AUTH,
  extProc: { 'metadataContext.*.*': CelPlace.EXT_PROC_METADATA, 'requestAttributes.*': ANYWHERE, 'responseAttributes.*': ANYWHERE },
  rateLimit: { 'global.descriptors.*.entries.*.expression': CelPlace.RATE_LIMIT_DESCRIPTOR, 'global.descriptors.*.cost': ANYWHERE },
  retry: { condition: ANYWHERE, precondition: ANYWHERE },
  transformation: TRANSFORMATION,
};

const BACKEND: Record<string, Places> = {
  ai: { 'transformations.*.expression': ANYWHERE, 'promptGuard.*.*.webhook.headers.*': ANYWHERE },
  auth: {
    'aws.assumeRole.sessionNameExpression': ANYWHERE,
    'aws.assumeRole.tags.*.expression': ANYWHERE,
    'crossAppAccess.subjectToken.source.expression': ANYWHERE,
    'oauthTokenExchange.*.source.expression': ANYWHERE,
    'oauthTokenExchange.additionalParams.*': ANYWHERE,
  },
  extAuth: EXT_AUTH,
  health: { unhealthyCondition: ANYWHERE },
  mcp: {
    'authorization.policy.matchExpressions.*': CelPlace.MCP_AUTHORIZATION,
    'guardrails.processors.*.remote.metadata.*': CelPlace.GUARDRAIL_METADATA,
  },
  transformation: TRANSFORMATION,
};

const FRONTEND: Record<string, Places> = {
  accessLog: {
    'filter': CelPlace.LOG_FILTER,
    'attributes.add.*.expression': CelPlace.LOG_FIELD,
    'otlp.filter': CelPlace.LOG_FILTER,
    'otlp.attributes.add.*.expression': CelPlace.LOG_FIELD,
  },
  metrics: { 'attributes.add.*.expression': CelPlace.METRIC_LABEL },
  networkAuthorization: { 'policy.matchExpressions.*': CelPlace.HTTP_AUTHORIZATION },
  tracing: {
    'attributes.add.*.expression': CelPlace.SPAN_ATTRIBUTE,
    'resources.*.expression': CelPlace.SPAN_ATTRIBUTE,
    'filter': CelPlace.LOG_FILTER,
    'clientSampling': CelPlace.TRACE_SAMPLING,
    'randomSampling': CelPlace.TRACE_SAMPLING,
  },
};

type Placed = readonly [expression: Field, place: CelPlace];

function expressionsIn(sections: readonly Field[], blocks: Record<string, Places>): Placed[] {
  const open = sections.filter(({ owner }) => !owner.isUntouched);
  return Object.entries(blocks).flatMap(([name, places]) => {
    const found = alternatives(open, name);
    return Object.entries({ ...places, 'conditional.*.condition': CelPlace.POLICY_CONDITION }).flatMap(([path, place]) =>
      below(found, ...path.split('.')).map((expression): Placed => [expression, place]),
    );
  });
}

/** Beside what its place has, a backend's own policy knows the backend. */
function onBackend([expression, place]: Placed): Placed {
  return [expression, place !== CelPlace.MCP_AUTHORIZATION && expression.text?.includes('backend.') ? ANYWHERE : place];
}

function expressionsOf(inventory: Inventory): Placed[] {
  return [
    ...expressionsIn(trafficSections(inventory), TRAFFIC),
    ...expressionsIn(backendSections(inventory), BACKEND).map(onBackend),
    ...expressionsIn(frontendSections(inventory), FRONTEND),
  ];
}

const PLAIN_DURATION = /^([\d.]+(h|m|s|ms|us|ns))+$/;

/** `:status` is the one header that takes a number. */
function setsStatus({ owner, path }: Field): boolean {
  return owner.root.at(...path.slice(0, -1), 'name').text === ':status';
}

export const celIsSound: LintRule = (inventory, flag) => {
  for (const [expression, place] of expressionsOf(inventory)) {
    const { text, key } = expression;
    if (text === undefined) {
      flag(expression, { code: 'InvalidCel', message: `an expression is text, but this is ${show(expression.value)}`, fix: 'put it in quotes' });
    } else if (!((key === 'ttl' || key === 'duration') && PLAIN_DURATION.test(text))) {
      const [problem] = checkCel(text, place === CelPlace.RESPONSE_HEADER && setsStatus(expression) ? CelPlace.RESPONSE_TRANSFORMATION : place);
      if (problem) {
        flag(expression, { code: 'InvalidCel', message: describeCelProblem(text, problem), fix: problem.fix });
      }
    }
  }
};
