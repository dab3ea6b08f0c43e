import { createHash } from 'node:crypto';
import { once } from 'node:events';
import * as fs from 'node:fs';
import * as http from 'node:http';
import * as https from 'node:https';
import * as path from 'node:path';
import { NETWORK, PATHS } from './layout';
import { issueCertificate, KeyPair } from './pki';

/** Makes a host name resolve, for pods and tests, and returns the address to listen on. */
export function registerHost(host: string): string {
  const [high, low] = createHash('sha256').update(host).digest();
  const address = `${NETWORK.externalPrefix}.${high}.${1 + (low % 254)}`;
  fs.writeFileSync(path.join(PATHS.hosts, host), address);
  return address;
}

/** Serves the host and port of a URL from this process. Returns a function that stops it. */
export async function serveHost(url: string, handler: http.RequestListener, authority?: KeyPair): Promise<() => void> {
  const { protocol, hostname, port } = new URL(url);
  const secure = protocol === 'https:';
  const options = { keepAliveTimeout: 0, ...(secure ? await issueCertificate([hostname], authority) : {}) };
  const server = secure ? https.createServer(options, handler) : http.createServer(options, handler);
  await once(server.listen(Number(port) || (secure ? 443 : 80), registerHost(hostname)), 'listening');
  return () => {
    server.close();
    server.closeAllConnections();
  };
}
