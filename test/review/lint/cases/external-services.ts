import { adapter, Case, CLAIMS, jwt, keys, opa } from './fragments';
import { onGateway, onRoute, SERVED } from '../objects';

export const EXTERNAL_SERVICES: Case[] = [
  [
    'AuthorizerFailsOpen',
    'outage',
    extra => [onRoute({ traffic: opa(extra) })],
    { failureMode: 'FailOpen' },
    {},
    { failureMode: 'FailOpen', grpc: { contextExtensions: { dry_run: 'true' } } },
  ],
  [
    'ForwardedBodyTruncated',
    'below the buffer',
    ([maxSize, maxBufferSize]) => [
      ...SERVED,
      onGateway({ frontend: { http: { maxBufferSize } } }),
      onRoute({ traffic: { ...keys(), ...opa({ forwardBody: { maxSize } }) } }),
    ],
    [8192],
    ['2Mi'],
    [8192, '8Ki'],
  ],
  [
    'CacheKeyWithoutBody',
    'cache',
    key => [onRoute({ traffic: opa({ forwardBody: { maxSize: '2Mi' }, cache: { key, ttl: '30s' } }) })],
    ['request.path'],
    ['request.path', 'request.body'],
  ],
  [
    'TokenClaimsNotForwarded',
    'metadata',
    caller => [onRoute({ traffic: { ...jwt(), ...CLAIMS, ...opa({ grpc: { requestMetadata: { caller } } }) } })],
    '{"a": 1}',
    '{"claims": jwt}',
  ],
  [
    'CallerTokenReachesServer',
    'extAuth alone',
    more => [...SERVED, onRoute({ traffic: { ...opa(), ...more } })],
    {},
    keys(),
    { transformation: { request: { remove: ['Authorization'] } } },
  ],
  ...[
    { actions: '{}' },
    { actions: '{EMAIL_ADDRESS: mask}' },
    { actions: '{ALL: BLOCK, PERSON: MASK}' },
    { env: [] },
    { processingOptions: { requestHeaderMode: 'Skip' } },
  ].map((bad): Case => ['GuardInert', JSON.stringify(bad), adapter, bad, {}, { actions: '{ALL: BLOCK}' }]),
];
