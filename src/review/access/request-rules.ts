// Checks a question, since a misspelt field would make a test pass for the wrong reason.
import { isIP } from 'node:net';
import type { AccessModelOptions, AccessRequest, CallerOptions, ListRequest } from './api';
import { describeProblem, isPlainObject, nearest, show } from '../../core/problems';

type Expectation = readonly [what: string, test: (value: unknown) => boolean];
type Fields<T> = Record<keyof T, Expectation>;

const isText = (value: unknown) => typeof value === 'string';
const TEXT: Expectation = ['a string', isText];
const OBJECT: Expectation = ['an object', isPlainObject];

const CALLER: Fields<CallerOptions> = {
  route: TEXT,
  agent: TEXT,
  gateway: TEXT,
  claims: OBJECT,
  keyMetadata: OBJECT,
  headers: ['an object of strings', value => isPlainObject(value) && Object.values(value).every(isText)],
  sourceAddress: ['an IP address', value => isText(value) && isIP(value as string) !== 0],
  time: ['a valid Date', value => Object.prototype.toString.call(value) === '[object Date]' && !Number.isNaN(Number(value))],
};
const ACCESS: Fields<AccessRequest> = { ...CALLER, tool: TEXT, prompt: TEXT, resource: TEXT, args: OBJECT };
const LIST: Fields<ListRequest> = { ...CALLER, offered: ['a list of strings', value => Array.isArray(value) && value.every(isText)] };
const OPTIONS: Fields<AccessModelOptions> = { assumeComplete: ['true or false', value => typeof value === 'boolean'], opaPath: TEXT };

export function refuseQuestion(message: string, fix: string): never {
  throw new Error(describeProblem({ code: 'InvalidQuestion', message, fix }));
}

function checkFields(given: unknown, fields: Record<string, Expectation>, required: readonly string[]): void {
  if (!isPlainObject(given)) {
    refuseQuestion(`expected an object, got ${show(given)}`, `pass { ${Object.keys(fields).join(', ')} }`);
  }
  for (const name of new Set([...Object.keys(given), ...required])) {
    if (!Object.hasOwn(fields, name)) {
      const meant = nearest(name, Object.keys(fields));
      refuseQuestion(`there is no field ${show(name)}`, meant ? `write ${meant}` : `use ${Object.keys(fields).join(', ')}`);
    }
    const [what, test] = fields[name];
    if ((given[name] !== undefined || required.includes(name)) && !test(given[name])) {
      refuseQuestion(`${name} is ${show(given[name])}`, `give ${what}`);
    }
  }
}

function checkCaller({ agent, keyMetadata }: CallerOptions): void {
  if (keyMetadata && agent === undefined) {
    refuseQuestion('keyMetadata is given without an agent', 'name the agent whose key it is');
  }
}

export function checkAccessRequest(request: AccessRequest): void {
  checkFields(request, ACCESS, ['route']);
  checkCaller(request);
  if ([request.tool, request.prompt, request.resource].filter(name => name !== undefined).length !== 1) {
    refuseQuestion('a request is for one tool, prompt or resource', 'give exactly one of them');
  }
  if (request.resource !== undefined && request.args) {
    refuseQuestion('a resource takes no arguments', 'leave them out');
  }
}

export function checkListRequest(request: ListRequest): void {
  checkFields(request, LIST, ['route', 'offered']);
  checkCaller(request);
}

export function checkOptions(options: AccessModelOptions): void {
  checkFields(options, OPTIONS, []);
}
