import { randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import { isIP } from 'node:net';
import { PATHS } from './layout';
import { shell } from './shell';

export interface KeyPair {
  readonly cert: string;
  readonly key: string;
  readonly certFile: string;
  readonly keyFile: string;
}

function load(name: string): KeyPair {
  const [certFile, keyFile] = [`${PATHS.pki}/${name}.crt`, `${PATHS.pki}/${name}.key`];
  return { certFile, keyFile, cert: fs.readFileSync(certFile, 'utf8'), key: fs.readFileSync(keyFile, 'utf8') };
}

async function create(name: string, options: string[]): Promise<KeyPair> {
  await shell([
    'openssl', 'req', '-x509', '-config', '/dev/null', '-days', '30', '-subj', `/CN=${name}`,
    '-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes',
    '-keyout', `${PATHS.pki}/${name}.key`, '-out', `${PATHS.pki}/${name}.crt`,
    ...options,
  ]);
  return load(name);
}

/** A certificate authority that nobody trusts unless told to. */
export function createAuthority(name: string = randomUUID()): Promise<KeyPair> {
  return create(name, ['-addext', 'basicConstraints=critical,CA:TRUE', '-addext', 'keyUsage=critical,keyCertSign']);
}

/** The authority in the system trust store of every pod and of the tests. It plays the public ones. */
export const publicAuthority = () => load('public');

/** The authority behind the API server's certificate. */
export const clusterAuthority = () => load('cluster');

export function issueCertificate(hosts: string[], authority = publicAuthority()): Promise<KeyPair> {
  const names = hosts.map((host) => `${isIP(host) ? 'IP' : 'DNS'}:${host}`).join(',');
  return create(randomUUID(), [
    '-CA', authority.certFile, '-CAkey', authority.keyFile,
    '-addext', `subjectAltName=${names}`, '-addext', 'extendedKeyUsage=serverAuth',
  ]);
}
