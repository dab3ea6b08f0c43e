import { Definition, Definitions, LIST, method, STRING } from './definition';
import { missing, unsupported } from '../runtime/failure';
import { Headers, known, Secret, Url } from '../runtime/values';

const view = (name: Headers['view']): Definition => method([['headers']], ['headers'], (headers: Headers) => new Headers(headers.values, name));
const rewriteQuery = method([['url'], STRING, STRING], ['url'], () => unsupported('rewriting a query'));

function cookie(headers: Headers, name: string): string {
  const pairs = (known(headers.values.get('cookie')) ?? []).flatMap(header => header.split(';')).map(pair => pair.split('='));
  return pairs.find(([key]) => key.trim() === name)?.slice(1).join('=').trim() ?? missing(name);
}

function query(url: Url, name: string): string[] {
  const values = new URLSearchParams(/\?[^#]*/.exec(url.text)?.[0]).getAll(name);
  return values.length > 0 ? values : missing(name);
}

export const HTTP_FUNCTIONS: Definitions = {
  join: view('join'),
  raw: view('raw'),
  split: view('split'),
  redacted: method([['headers']], ['headers'], () => unsupported('which headers the proxy holds sensitive')),
  cookie: method([['headers'], STRING], STRING, cookie),
  query: method([['url'], STRING], LIST, query),
  addQuery: rewriteQuery,
  setQuery: rewriteQuery,
  unredacted: method([['secret']], STRING, (secret: Secret) => known(secret.text)),
};
