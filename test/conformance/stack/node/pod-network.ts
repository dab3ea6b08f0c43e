import * as fs from 'node:fs';
import { NETWORK } from '../layout';
import { shell } from '../shell';

let created = 1;

/** A network namespace with an address on the bridge. Addresses are never used twice. */
export class PodNetwork {
  private readonly number = ++created;
  private readonly name = `pod${this.number}`;

  public readonly address = `${NETWORK.podPrefix}.${Math.floor(this.number / 256)}.${this.number % 256}`;
  /** Put before a command to run it in this network. */
  public readonly enter = ['nsenter', `--net=/run/netns/${this.name}`];

  public async create(sysctls: { name: string; value: string }[] = []): Promise<void> {
    await shell(['ip', '-batch', '-'], [
      `netns add ${this.name}`,
      `link add name ${this.name} type veth peer name eth0 netns ${this.name}`,
      `link set ${this.name} master ${NETWORK.bridge} up`,
    ].join('\n'));
    await shell([...this.enter, 'ip', '-batch', '-'], [
      'link set lo up',
      `address add ${this.address}/16 dev eth0`,
      'link set eth0 up',
      `route add default via ${NETWORK.node}`,
    ].join('\n'));
    for (const { name, value } of sysctls.filter((sysctl) => sysctl.name.startsWith('net.'))) {
      await shell([...this.enter, 'tee', `/proc/sys/${name.split('.').join('/')}`], value);
    }
  }

  public async remove(): Promise<void> {
    if (fs.existsSync(`/run/netns/${this.name}`)) {
      await shell(['ip', 'netns', 'delete', this.name]);
    }
  }
}
