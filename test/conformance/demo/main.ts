import { once } from 'node:events';
import * as fs from 'node:fs';
import * as net from 'node:net';
import * as path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { DEMO_EXAMPLE, doorIn } from './door';
import { showAround } from './tour';
import { synthExample } from '../../support/examples';
import { missingBinaries } from '../binaries';
import { binariesFor } from '../examples/surroundings';
import { createLogDir, launch, obstacles } from '../stack/launch';
import { splice } from '../stack/node/service-proxy';

const USUAL_PORT = 8080;

/** Offers the gateway on loopback: on the usual port, or on any other if that is taken. */
async function openDoor(door: string): Promise<string> {
  const server = net.createServer((client) => splice(client, net.connect(door)));
  const listen = (port: number) => once(server.listen(port, '127.0.0.1'), 'listening');
  await listen(USUAL_PORT).catch(() => listen(0));
  return `http://127.0.0.1:${(server.address() as net.AddressInfo).port}`;
}

async function main(): Promise<void> {
  const manifests = synthExample(DEMO_EXAMPLE);
  const missing = [...obstacles(), ...missingBinaries(binariesFor(manifests))];
  if (missing.length > 0) {
    console.error(['The demo cannot start (docs/conformance.md says more):', ...missing].join('\n  - '));
    process.exit(1);
  }

  const logs = createLogDir();
  console.log(`Starting an API server, agentgateway and examples/${DEMO_EXAMPLE}. The logs go to ${logs}`);
  void launch(path.join(__dirname, 'inside.ts'), [], logs).then(({ interrupted }) => {
    if (interrupted) {
      fs.rmSync(logs, { recursive: true });
    }
    process.exit(interrupted ? 0 : 1);
  });

  while (!fs.existsSync(doorIn(logs))) {
    await sleep(100);
  }
  await showAround(await openDoor(doorIn(logs)), manifests);
  console.log('\nAny MCP client can use these URLs (streamable HTTP). Ctrl-C ends the demo.');
}

void main();
